import { join } from 'node:path';
import autocannon from 'autocannon';
import { AUTHORIZATION, Client } from '../lab/client.ts';
import { Netconfd } from '../lab/netconfd.ts';
import { type Running, run, runGateway } from '../lab/processes.ts';
import { HAS_PUBLISHED, labSwitch } from '../lab/switches.ts';
import { packagePath } from '../src/runtime/package.ts';
import { median, PROFILE_FLAGS, type Result } from './report.ts';

const CONNECTIONS = 32;
const ROUNDS = 5;
const SECONDS = 4;

/** One port from netconfd, through the gateway and through a bare relay, in alternating rounds. */
export async function readPort(scratch: string): Promise<Result[]> {
  const lab = labSwitch(HAS_PUBLISHED ? 'published' : 'own', 48);
  const device = await Netconfd.launch(lab);
  const started: Running[] = [];
  try {
    const filter = `<capable-switch xmlns="${lab.namespace}"><resources><port><resource-id>eth1/7</resource-id></port></resources></capable-switch>`;
    const relayArguments = [
      packagePath('bench/bare-relay.ts'),
      String(device.port),
      `<get><filter type="subtree">${filter}</filter></get>`,
    ];
    started.push(await run(process.execPath, ['--import', 'tsx', ...relayArguments], /listening on (\S+)\n/));
    started.push(await runGateway(join(scratch, 'read-port'), [], PROFILE_FLAGS));
    const [relay, gateway] = started as [Running, Running];
    const path = `${await new Client(gateway.ready).mount('sw', device.port)}/${lab.module}:capable-switch/resources/port=eth1%2F7`;
    const rates: [number[], number[]] = [[], []];
    // Round 0 warms both up, and is not counted.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [index, { ready }] of [relay, gateway].entries()) {
        const rate = await measure(ready + path);
        if (round > 0) rates[index]?.push(rate);
      }
    }
    const [bare, ours] = rates.map(median) as [number, number];
    return [
      {
        what: `Read one port from netconfd over ${CONNECTIONS} connections`,
        measured: `${(ours / bare).toFixed(2)} of a bare relay's rate (${ours.toFixed(0)} and ${bare.toFixed(0)} a second)`,
        target: { text: 'at least 0.6', isMet: ours / bare >= 0.6 },
      },
    ];
  } finally {
    await Promise.all(started.map((program) => program.stop()));
    await device.dispose();
  }
}

async function measure(url: string): Promise<number> {
  const result = await autocannon({
    url,
    connections: CONNECTIONS,
    duration: SECONDS,
    headers: { authorization: AUTHORIZATION },
    verifyBody: (body) => String(body).includes('eth1/7') && String(body).includes('symmetric'),
  });
  const wrong = result.non2xx + result.errors + result.mismatches;
  if (wrong > 0) throw new Error(`${wrong} replies from ${url} were not the port`);
  return result['2xx'] / result.duration;
}
