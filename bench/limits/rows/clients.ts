import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { AUTHORIZATION } from '../../../dev/lab/client.ts';
import { expectStatus, type Row, times } from '../row.ts';
import type { Trial } from '../trial.ts';

const MAX_DROP_MILLIS = 45_000;
/** Listing the kernel's sockets takes several milliseconds. */
const LISTING_PAUSE_MILLIS = 200;

/** Sends a GET, and reads none of the answer. */
async function ask(trial: Trial, path: string): Promise<Socket> {
  const socket = connect({ host: '127.0.0.1', port: trial.rig.gateway.port });
  trial.atEnd(() => socket.destroy());
  await once(socket, 'connect');
  // With this listener, Node takes in the first few kilobytes and then waits for a read that never comes.
  socket.on('readable', () => {}).on('error', () => socket.destroy());
  socket.write(`GET ${path} HTTP/1.1\r\nhost: bench\r\nauthorization: ${AUTHORIZATION}\r\n\r\n`);
  return socket;
}

/** More than an error takes, and less than the kernel buffers for a client that does not read. */
const STUCK_BYTES = 10_000;

/** How many of those clients the gateway still has a reply for. Only the kernel can tell, since they read nothing. */
function countStuck(gatewayPort: number, clientPorts: ReadonlySet<number | undefined>): number {
  const established = readFileSync('/proc/net/tcp', 'utf8').matchAll(/: \w+:(\w+) \w+:(\w+) 01 (\w+):/g);
  const stuck = [...established]
    .map((fields) => fields.slice(1).map((hex) => Number.parseInt(hex, 16)))
    .filter(([own, peer, unsent = 0]) => own === gatewayPort && clientPorts.has(peer) && unsent > STUCK_BYTES);
  // The kernel may list a socket twice while others come and go.
  return new Set(stuck.map(([, peer]) => peer)).size;
}

export const CLIENT_ROWS: readonly Row[] = [
  {
    name: 'unread',
    what: 'that many clients ask for 15 MB each, and never read it',
    sizes: [3, 30],
    maxResidentMegabytes: 600,
    async run(trial, size) {
      const { url } = await trial.mount({ entries: 15_000, noteLength: 1000 });
      let [most, stuck] = [0, 0];
      await trial.measure(async () => {
        const sockets = await Promise.all(times(size, () => ask(trial, `${url}/bulk:table`)));
        const ports = new Set(sockets.map(({ localPort }) => localPort));
        await trial.until(async () => {
          await sleep(LISTING_PAUSE_MILLIS);
          stuck = countStuck(trial.rig.gateway.port, ports);
          most = Math.max(most, stuck);
          return stuck === 0 && sockets.every((socket) => socket.destroyed || socket.readableLength > 0);
        }, MAX_DROP_MILLIS);
      });
      return {
        text: `up to ${most} replies were held at once, and ${stuck} at the end`,
        missed: stuck > 0 && `a client that does not read is dropped within ${MAX_DROP_MILLIS / 1000} s`,
      };
    },
  },
  {
    name: 'hang-ups',
    what: 'that many clients hang up while their reads are queued',
    sizes: [50, 500],
    async run(trial, size) {
      const { client, rig } = trial;
      const { url, port } = await trial.mount({ entries: 1 }, { 'concurrent-rpc-limit': 1 });
      // A busy gateway accepts connections slowly, but in order. So once a new one is answered, all have been read.
      const settle = async (): Promise<unknown> => once(await ask(trial, '/health'), 'readable');
      await rig.devices.call('fallSilent', port, 'get');
      const last = await trial.measure(async () => {
        const sockets = await Promise.all(times(size, (index) => ask(trial, `${url}/bulk:table/entry=e${index}`)));
        await settle();
        for (const socket of sockets) socket.destroy();
        await settle();
        await rig.devices.call('resume', port);
        return client.get(`${url}/bulk:table`);
      });
      expectStatus(last, 200);
      // The first read was sent before its client hung up, and the last is the one above.
      const sent = Math.max(0, (await rig.devices.call('count', port, 'reads')) - 2);
      return { text: `${sent} queued reads reached the device`, missed: sent > 0 && 'no such read is sent' };
    },
  },
];
