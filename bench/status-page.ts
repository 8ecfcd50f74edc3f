import { execFileSync } from 'node:child_process';
import { type Browser, chromium, type Page } from 'playwright-core';
import { Client, TOPOLOGY } from '../dev/lab/client.ts';
import { Programs } from './programs.ts';
import { alternate, millisOf, type Result, ratio } from './report.ts';
import { mountMany, simulateMany } from './switches.ts';

const COUNT = Number(process.env.SWITCHES ?? 10_000);
const LEAVES = 'host;port;connection-status;connected-message;clustered-connection-status';
const LIST = `${TOPOLOGY}?fields=node(${LEAVES};netconf-node(${LEAVES}))`;
const GIVE_UP_MILLIS = 300_000;

/** The plain way to show the list, in one task: a row for every node, laid out. */
const DRAW_ALL = `setTimeout(() => {
  const table = document.createElement('table');
  for (const node of list['network-topology:topology'][0].node) {
    const row = table.appendChild(document.createElement('tr'));
    for (const value of Object.values(node)) row.insertCell().textContent = value;
  }
  resolve(document.body.appendChild(table).offsetHeight);
})`;

/** Playwright's own waits poll too seldom to time anything, or need an `eval` that the page forbids. */
function untilText(id: string, text: string): string {
  return `new Promise((resolve, reject) => {
    const look = () => document.getElementById('${id}').textContent === '${text}' ? resolve() : requestAnimationFrame(look);
    setTimeout(() => reject(new Error('#${id} did not come to ${text}')), ${GIVE_UP_MILLIS});
    look();
  })`;
}

interface TraceEvent {
  readonly name: string;
  readonly pid: number;
  readonly tid: number;
  /** In microseconds. */
  readonly dur?: number;
  readonly args?: { readonly name?: string };
}

/** The status page in Chromium, on a gateway with that many connected switches, which then all fail at once. */
export function statusPage(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const gateway = await programs.gateway('status-page', ['--log-level', 'error']);
    const client = new Client(gateway.ready);
    const executablePath = process.env.CHROMIUM ?? execFileSync('sh', ['-c', 'command -v chromium']).toString().trim();
    const browser = await chromium.launch({ executablePath });
    try {
      const page = await browser.newPage({ httpCredentials: { username: 'admin', password: 'admin' } });
      const counted = (status: string): Promise<unknown> =>
        page.evaluate(untilText(`count-${status}`, COUNT.toLocaleString('en')));
      const show = (): Promise<unknown> => page.goto(gateway.ready).then(() => counted('connected'));
      let [shown, bare, whole] = [0, 0, 0];
      let storm: Promise<number> | undefined;
      // The switches stop when this block ends, so every node fails at once.
      await Programs.during(scratch, async (simulators) => {
        await mountMany(client, await simulateMany(simulators, COUNT));
        [shown = 0, bare = 0] = await alternate(5, [
          () => page.goto('about:blank').then(() => millisOf(show)),
          () => millisOf(() => client.get(LIST)),
        ]);
        await page.goto('about:blank');
        await page.evaluate(`void (globalThis.list = ${(await client.get(LIST)).text})`);
        await trace(browser, page);
        await page.evaluate(`new Promise((resolve) => ${DRAW_ALL})`);
        whole = await longestTask(browser);
        await show();
        await trace(browser, page);
        storm = counted('connecting').then(() => longestTask(browser));
      });
      const longest = (await storm) ?? 0;
      return [
        ratio(`Show the list of ${COUNT} switches, beside the bare read of it`, shown, bare, 'ms', { most: 2 }),
        ratio("The page's longest task as all fail, beside drawing a row for each", longest, whole, 'ms', {
          most: 0.25,
        }),
      ];
    } finally {
      await browser.close();
    }
  });
}

function trace(browser: Browser, page: Page): Promise<void> {
  return browser.startTracing(page, { categories: ['disabled-by-default-devtools.timeline'] });
}

/** Ends the trace, and gives the longest task on the page's main thread, in milliseconds. */
async function longestTask(browser: Browser): Promise<number> {
  const events: readonly TraceEvent[] = JSON.parse(String(await browser.stopTracing())).traceEvents;
  const threadOf = ({ pid, tid }: TraceEvent): string => `${pid} ${tid}`;
  const mains = new Set(events.filter(({ args }) => args?.name === 'CrRendererMain').map(threadOf));
  const tasks = events.filter((event) => event.name === 'RunTask' && mains.has(threadOf(event)));
  if (tasks.length === 0) throw new Error("Chromium's trace has no tasks");
  return tasks.reduce((longest, { dur = 0 }) => Math.max(longest, dur), 0) / 1000;
}
