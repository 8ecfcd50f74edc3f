import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { apply, READ } from '../support/fleet.ts';
import { atEnd } from '../support/gateway.ts';
import { connectedTo, moving, settled, start } from '../support/rollouts.ts';
import { datapath } from './ovs-cases.ts';

const [OLD, NEW, WRONG] = ['127.0.0.10', '127.0.0.20', '127.0.0.99'];
const BRIDGES = ['moved0', 'moved1'];
const [HELLO, ECHO_REQUEST, ECHO_REPLY] = [0, 2, 3];

/** As much of an OpenFlow controller as keeps a switch connected: it greets in the switch's version, and answers echoes. */
async function controllerAt(host, port) {
  const sockets = new Set();
  const server = createServer((socket) => {
    let pending = Buffer.alloc(0);
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    socket.on('data', (bytes) => {
      pending = Buffer.concat([pending, bytes]);
      while (pending.length >= 8 && pending.length >= pending.readUInt16BE(2)) {
        const message = pending.subarray(0, pending.readUInt16BE(2));
        pending = pending.subarray(message.length);
        if (message[1] === HELLO) socket.write(message);
        if (message[1] === ECHO_REQUEST) socket.write(Buffer.from(message).fill(ECHO_REPLY, 1, 2));
      }
    });
  });
  await once(server.listen(port, host), 'listening');
  atEnd(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { port: server.address().port, sockets };
}

/** Moves two bridges of its own between controllers on loopback, so the switch must run on this machine. */
export function describeRollout(gateway, { host, port, username, password }, witness) {
  describe('a rollout', () => {
    const id = 'ovs-rollout';
    const edit = async (edits) =>
      expect((await apply(gateway, [{ node: id, edit: edits }])).text).toContain('"ok":true');
    const addresses = async () =>
      (await witness.config())['logical-switches'].switch
        .filter((bridge) => BRIDGES.includes(bridge.id))
        .map(({ controllers }) => controllers.controller[0]['ip-address']);
    const rollOut = async (address, seconds) => {
      const more = { verify: [connectedTo(address)], 'verify-timeout': seconds };
      return settled(gateway, (await start(gateway, [{ id }], moving(address, OLD), more)).id);
    };
    const targetsOf = (name) => [
      `/capable-switch/resources/port=${name}`,
      `/capable-switch/logical-switches/switch=${name}`,
    ];
    let next: Awaited<ReturnType<typeof controllerAt>>;

    beforeAll(async () => {
      const first = await controllerAt(OLD, 0);
      next = await controllerAt(NEW, first.port);
      const login = { 'login-password-unencrypted': { username, password } };
      await gateway.mount(id, port, { host, ...login, 'ofgate:save-to-startup': false });
      const bridges = BRIDGES.map((name, index) => ({
        id: name,
        'datapath-id': datapath(`f${index}`),
        resources: { port: [name] },
        controllers: { controller: [{ id: `${name}-main`, 'ip-address': OLD, port: first.port, protocol: 'tcp' }] },
      }));
      const data = { resources: { port: BRIDGES.map((name) => ({ name })) }, 'logical-switches': { switch: bridges } };
      await edit({ operation: 'merge', target: '/capable-switch', value: { 'capable-switch': data } });
      const path = '/capable-switch/logical-switches';
      const state = async () => (await gateway.send('POST', READ, { input: { node: id, path } })).text;
      const areUp = async () => (await state()).match(/"connection-state":"up"/g)?.length === BRIDGES.length;
      await vi.waitUntil(areUp, { timeout: 60_000, interval: 250 });
    });

    afterAll(() => edit(BRIDGES.flatMap(targetsOf).map((target) => ({ operation: 'remove', target }))));

    it('is undone if no controller answers at the new address', async () => {
      expect(await rollOut(WRONG, 8)).toMatchObject({ status: 'undone', reason: expect.stringContaining('verify') });
      expect(await addresses()).toEqual([OLD, OLD]);
    });

    it('is done once each bridge has connected to the new controller', async () => {
      expect(await rollOut(NEW, 60)).toMatchObject({ status: 'done' });
      expect(next.sockets.size).toBe(BRIDGES.length);
      expect(await addresses()).toEqual([NEW, NEW]);
    });
  });
}
