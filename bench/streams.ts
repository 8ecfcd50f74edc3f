import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { createParser } from 'eventsource-parser';
import { AUTHORIZATION, Client } from '../dev/lab/client.ts';
import { type RunningProgram, run, runGateway } from '../dev/lab/processes.ts';
import { packagePath } from '../src/runtime/package.ts';
import { type EventSource, eventSource } from './event-source.ts';
import { median, PROFILE_FLAGS, type Result } from './report.ts';
import { residentMegabytes } from './start-up.ts';

const STREAM = '/rests/streams/json/node=source';
const LISTENERS = 1000;
const BURST = 20;
const BURSTS = 25;
const ROUNDS = 5;
const MILLION = 1_000_000;

async function withGateway(
  directory: string,
  work: (gateway: RunningProgram, source: EventSource) => Promise<Result[]>,
): Promise<Result[]> {
  const source = await eventSource();
  const gateway = await runGateway(directory, ['--heartbeat-interval', '0'], PROFILE_FLAGS);
  try {
    await new Client(gateway.ready).mount('source', source.port, { 'tcp-only': true });
    return await work(gateway, source);
  } finally {
    await gateway.stop();
    source.close();
  }
}

/** Listeners on bare sockets, which only count the ends of events. */
async function openListeners(
  url: string,
): Promise<{ hear(count: number): Promise<void>; sample(): Buffer; close(): void }> {
  const sockets: Socket[] = [];
  let [heard, wanted] = [0, LISTENERS];
  let arrived = (): void => {};
  let last: Buffer = Buffer.alloc(0);
  const reached = (): Promise<void> =>
    new Promise((resolve) => {
      arrived = resolve;
    });
  for (let index = 0; index < LISTENERS; index++) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    let endsInBreak = false;
    socket.on('data', (bytes: Buffer) => {
      if (endsInBreak && bytes[0] === 0x0a) heard++;
      for (let at = bytes.indexOf('\n\n'); at >= 0; at = bytes.indexOf('\n\n', at + 2)) heard++;
      endsInBreak = bytes.at(-1) === 0x0a && bytes.at(-2) === 0x7d;
      last = bytes;
      if (heard >= wanted) arrived();
    });
    socket.write(`GET ${STREAM} HTTP/1.1\r\nHost: x\r\nAuthorization: ${AUTHORIZATION}\r\n\r\n`);
    sockets.push(socket);
    await once(socket, 'data');
  }
  return {
    hear(count) {
      wanted += count * LISTENERS;
      return reached();
    },
    sample: () => Buffer.from(/id: .*\ndata: .*\n\n/.exec(String(last))?.[0] ?? ''),
    close() {
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** Bursts of events to many listeners, from the gateway and from a bare loop with the same bytes, in alternating rounds. */
export function fanOut(scratch: string): Promise<Result[]> {
  return withGateway(join(scratch, 'fan-out'), async (gateway, source) => {
    const bare = await run(
      process.execPath,
      ['--import', 'tsx', packagePath('bench/bare-fan-out.ts')],
      /listening on (\S+)\n/,
    );
    const [ours, theirs] = [await openListeners(gateway.ready), await openListeners(bare.ready)];
    const rateOf = async (burst: () => Promise<unknown>): Promise<number> => {
      const start = performance.now();
      for (let count = 0; count < BURSTS; count++) await burst();
      return (BURSTS * BURST * LISTENERS * 1000) / (performance.now() - start);
    };
    const rates: [number[], number[]] = [[], []];
    try {
      for (let round = 0; round <= ROUNDS; round++) {
        const own = await rateOf(() => Promise.all([ours.hear(BURST), source.send(BURST)]));
        const body = ours.sample();
        const other = await rateOf(() =>
          Promise.all([theirs.hear(BURST), fetch(`${bare.ready}/${BURST}`, { method: 'POST', body })]),
        );
        if (round > 0) for (const [index, rate] of [own, other].entries()) rates[index]?.push(rate);
      }
    } finally {
      ours.close();
      theirs.close();
      await bare.stop();
    }
    const [own, other] = rates.map(median) as [number, number];
    return [
      {
        what: `Fan events out to ${LISTENERS} listeners`,
        measured: `${(own / other).toFixed(2)} of a bare loop's rate (${own.toFixed(0)} and ${other.toFixed(0)} deliveries a second)`,
        target: { text: 'at least 0.7', isMet: own / other >= 0.7 },
      },
    ];
  });
}

/** A million events from one device to one listener, which checks their order. */
export function millionEvents(scratch: string): Promise<Result[]> {
  return withGateway(join(scratch, 'million'), async (gateway, source) => {
    const [response] = (await once(
      get(gateway.ready + STREAM, { headers: { authorization: AUTHORIZATION } }),
      'response',
    )) as [IncomingMessage];
    const sizes: number[] = [];
    let count = 0;
    const start = performance.now();
    const received = new Promise<void>((resolve, reject) => {
      const parser = createParser({
        onEvent({ data }) {
          if (!data.includes(`"sequence":"${++count}"`)) reject(new Error(`event ${count} is ${data}`));
          if (count % (MILLION / 10) === 0) sizes.push(residentMegabytes(gateway));
          if (count === MILLION) resolve();
        },
      });
      response.setEncoding('utf8').on('data', (text: string) => parser.feed(text));
      response.on('error', reject).on('close', () => reject(new Error(`the stream ended after ${count} events`)));
    });
    await Promise.all([source.send(MILLION), received]);
    const seconds = (performance.now() - start) / 1000;
    response.destroy();
    const [early, late] = [Math.max(...sizes.slice(0, 3)), Math.max(...sizes.slice(-3))];
    return [
      {
        what: `A million events, in order and with none lost, in ${seconds.toFixed(1)} s`,
        measured: `${(late / early).toFixed(2)} times the memory at the end as in the first third (${late.toFixed(0)} and ${early.toFixed(0)} MB)`,
        target: { text: 'at most 1.2', isMet: late / early <= 1.2 },
      },
    ];
  });
}
