import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { AUTHORIZATION, Client } from '../dev/lab/client.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { below, median, millisOf, type Result, ratio } from './report.ts';
import { mountMany, simulateMany } from './switches.ts';

const SWITCHES = 1000;
const PORTS = 48;
const ROUNDS = 5;
/** Longer than the default `poll-interval`, so that each round reads the switches anew. */
const PAUSE_MILLIS = 2500;
/** A scrape that misses its target is timed, and not cut short. */
const HEADERS = { authorization: AUTHORIZATION, 'x-prometheus-scrape-timeout-seconds': '60' };
const BYSTANDER_PAUSE_MILLIS = 10;

/** Scrapes of a fleet, by one scraper and by ten, while another client keeps asking. */
export function scrapeFleet(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const ports = await simulateMany(programs, SWITCHES, '--ports', String(PORTS));
    const client = new Client((await programs.gateway('scrape')).ready);
    await mountMany(client, ports);
    const bystander = await Connection.open(client.url);
    const rpcs = async (): Promise<number> =>
      Number(/^ofgate_rpc_duration_seconds_count (\d+)/m.exec((await client.get('/metrics')).text)?.[1]);
    const round = async (scrapers: number): Promise<{ millis: number; waitMillis: number; reads: number }> => {
      await sleep(PAUSE_MILLIS);
      const before = await rpcs();
      const replies: Buffer[][] = [];
      const scrape = async (): Promise<unknown> => replies.push(await chunksOf(`${client.url}/metrics/devices`));
      let [isScraping, waitMillis] = [true, 0];
      const scraping = millisOf(() => Promise.all(Array.from({ length: scrapers }, scrape))).finally(() => {
        isScraping = false;
      });
      for (; isScraping; await sleep(BYSTANDER_PAUSE_MILLIS))
        waitMillis = Math.max(waitMillis, await millisOf(() => bystander.check('GET', '/health', '', 'ok')));
      const millis = await scraping;
      for (const chunks of replies) {
        const count = String(Buffer.concat(chunks)).split('\nofgate_port_up{').length - 1;
        if (count !== SWITCHES * PORTS) throw new Error(`a scrape has ${count} ports after ${millis} ms`);
      }
      return { millis, waitMillis, reads: (await rpcs()) - before };
    };
    const [alone, together] = [[await round(1)], [await round(10)]];
    while (alone.length < ROUNDS) {
      alone.push(await round(1));
      together.push(await round(10));
    }
    bystander.close();
    const of = (rounds: typeof alone, figure: keyof (typeof alone)[number]): number =>
      median(rounds.map((each) => each[figure]));
    const longestWait = Math.max(...alone.map(({ waitMillis }) => waitMillis));
    return [
      below(`A scrape of ${SWITCHES} switches with ${PORTS} ports each`, of(alone, 'millis'), 5000, 'ms'),
      below('The longest wait of another request meanwhile', longestWait, 100, 'ms'),
      ratio('Reads for ten scrapers, beside one', of(together, 'reads'), of(alone, 'reads'), 'RPCs', { most: 1.05 }),
      { what: 'Until all ten have their reply', measured: `${of(together, 'millis').toFixed(0)} ms` },
    ];
  });
}

/** The reply is decoded later, since this process also times the other client. */
async function chunksOf(url: string): Promise<Buffer[]> {
  const [response] = await once(get(url, { headers: HEADERS }), 'response');
  return response.toArray();
}
