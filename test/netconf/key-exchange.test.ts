import crypto from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { atEnd } from '../support/gateway.ts';

// ssh2 takes its functions from node:crypto as it loads, so they are watched from before that.
const { primeTests, groupsMade } = await vi.hoisted(async () => {
  const { default: crypto } = await import('node:crypto');
  return {
    primeTests: vi.spyOn(crypto, 'createDiffieHellman'),
    groupsMade: vi.spyOn(crypto, 'createDiffieHellmanGroup'),
  };
});

import ssh2 from 'ssh2';
import { sshTransport } from '../../src/netconf/server/transports.ts';
import { DiffieHellman } from '../../src/netconf/transport/diffie-hellman.ts';
import { sshLogin } from '../../src/netconf/transport/ssh.ts';
import { Turns } from '../../src/runtime/turns.ts';
import { simulatorSsh } from '../../src/simulator/simulator.ts';

const GROUP_EXCHANGE = 'diffie-hellman-group-exchange-sha256';
const GROUP_14 = 'diffie-hellman-group14-sha256';
const [KEXINIT, KEXDH_INIT, GEX_GROUP, GEX_INIT] = [20, 30, 31, 32];
const CROWD = 8;
const TWO = Buffer.of(2);
const PRIME = crypto.getDiffieHellman('modp14').getPrime();
const POLICY = {
  algorithms: { isLegacy: false },
  keyKind: undefined,
  admit: () => ({ username: 'admin', passwords: ['admin'] }),
};

const uint32 = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
const string = (content) => Buffer.concat([uint32(content.length), Buffer.from(content)]);
const mpint = (bytes) => string(Buffer.concat([Buffer.alloc(bytes[0] >> 7), bytes]));
const numberOf = (bytes) => BigInt(`0x${bytes.toString('hex')}`);

/** RFC 4253 §6, before any keys. */
function packet(type, ...fields) {
  const payload = Buffer.concat([Buffer.of(type), ...fields]);
  const padding = 16 - ((payload.length + 5) % 8);
  return string(Buffer.concat([Buffer.of(padding), payload, Buffer.alloc(padding)]));
}

/** All that a peer can send without waiting for an answer. */
function opening(kex, ...packets) {
  const lists = [
    kex,
    'ssh-ed25519,ecdsa-sha2-nistp256',
    ...['aes256-ctr', 'hmac-sha2-256', 'none', ''].flatMap((name) => [name, name]),
  ];
  const offer = packet(KEXINIT, Buffer.alloc(16), ...lists.map(string), Buffer.alloc(5));
  return Buffer.concat([Buffer.from('SSH-2.0-peer\r\n'), offer, ...packets]);
}

/** Gives a function that dials a port whose connections go to `serve`. */
async function listening(serve) {
  const kept = (socket) => {
    atEnd(() => socket.destroy());
    return socket.on('error', () => {});
  };
  const server = createServer((socket) => serve(kept(socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close());
  return async () => {
    const socket = kept(connect(server.address().port, '127.0.0.1'));
    await once(socket, 'connect');
    return socket;
  };
}

const dialServer = await listening((socket) => sshTransport(simulatorSsh())(socket, () => {}));
const dialCallHome = await listening((socket) => sshLogin(socket, POLICY).catch(() => {}));

async function loggedIn(kex) {
  const client = new ssh2.Client().on('error', () => {});
  client.connect({ sock: await dialServer(), username: 'admin', password: 'admin', algorithms: { kex } });
  const [[negotiated]] = await Promise.all([once(client, 'handshake'), once(client, 'ready')]);
  return { client, negotiated };
}

let clock: { mockRestore(): void } | undefined;
afterEach(() => clock?.mockRestore());

/** With a clock by which every step is slow, counts the most calls that `spy` gets in one round of the event loop. */
async function mostInOneRound(spy, total) {
  let now = 0;
  clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  spy.mockClear();
  let most = 0;
  for (let seen = 0; seen < total; seen = spy.mock.calls.length) {
    await new Promise(setImmediate);
    most = Math.max(most, spy.mock.calls.length - seen);
  }
  return most;
}

describe('a group that the device chooses', () => {
  it('gives the secret that Node computes at the other end', () => {
    const peer = crypto.getDiffieHellman('modp14');
    const own = new DiffieHellman(PRIME, TWO);
    const secret = own.computeSecret(peer.generateKeys());
    expect(numberOf(secret)).toBe(numberOf(peer.computeSecret(own.generateKeys())));
  });

  it('gets a new key for each exchange', () => {
    expect(new DiffieHellman(PRIME, TWO).generateKeys()).not.toEqual(new DiffieHellman(PRIME, TWO).generateKeys());
  });

  it.each([
    ['0', Buffer.alloc(0)],
    ['1', Buffer.of(1)],
    ['p - 1', Buffer.from((numberOf(PRIME) - 1n).toString(16), 'hex')],
    ['p', PRIME],
  ])('may not have the public value %s', (_name, value) => {
    expect(() => new DiffieHellman(PRIME, TWO).computeSecret(value)).toThrow('is outside its group');
  });

  it('is answered without a test of its prime', async () => {
    const socket = await dialCallHome();
    socket.write(opening(GROUP_EXCHANGE, packet(GEX_GROUP, mpint(PRIME), mpint(TWO))));
    const types = [];
    let received = Buffer.alloc(0);
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk]);
      for (let at = received.indexOf('\n') + 1; at + 5 < received.length; at += 4 + received.readUInt32BE(at))
        types.push(received[at + 5]);
      if (types.includes(GEX_INIT)) break;
    }
    expect(types).toContain(GEX_INIT);
    expect(primeTests).not.toHaveBeenCalled();
  });

  it.each([
    ['of 8200 bits', Buffer.alloc(1025, 0xff), TWO, 'a group of 8200 bits for the key exchange; the limit is 8192'],
    ['whose generator is 1', PRIME, Buffer.of(1), "the device's generator for the key exchange is outside its group"],
  ])('is refused if it is one %s', async (_name, prime, generator, message) => {
    const dial = await listening((socket) =>
      socket.write(opening(GROUP_EXCHANGE, packet(GEX_GROUP, mpint(prime), mpint(generator)))),
    );
    await expect(sshLogin(await dial(), POLICY)).rejects.toThrow(message);
  });
});

describe('a crowd leaves the event loop a round between its key exchanges', () => {
  it.each([
    ['callers', dialCallHome, opening(GROUP_14)],
    ['clients of the server', dialServer, opening(GROUP_14, packet(KEXDH_INIT, mpint(TWO)))],
  ])('of %s', async (_name, dial, bytes) => {
    // Connections are accepted one in each round, so the crowd speaks only once all of it has been greeted.
    const greeted = async () => {
      const socket = await dial();
      await once(socket, 'data');
      return socket;
    };
    const sockets = await Promise.all(Array.from({ length: CROWD }, greeted));
    for (const socket of sockets) socket.write(bytes);
    expect(await mostInOneRound(groupsMade, CROWD)).toBe(1);
  });

  it('of clients that renew their keys', async () => {
    const crowd = await Promise.all(Array.from({ length: CROWD }, () => loggedIn([GROUP_14])));
    const serverSecrets = vi.fn();
    const renewed = crowd.map(({ client }) => once(client, 'handshake'));
    // Each client makes its group before the server makes the one that answers it.
    groupsMade.mockImplementation((name) => {
      if (!new Error().stack.includes('DHExchange.start')) serverSecrets();
      return crypto.getDiffieHellman(name);
    });
    for (const { client } of crowd) client._protocol.rekey();
    expect(await mostInOneRound(serverSecrets, CROWD)).toBe(1);
    await Promise.all(renewed);
  });
});

it('lets one address wait for only one step of another', async () => {
  const turns = new Turns(0);
  const order = [];
  for (const party of ['crowd', 'crowd', 'crowd', 'switch']) turns.add(party, () => order.push(party));
  await expect.poll(() => order).toEqual(['crowd', 'switch', 'crowd', 'crowd']);
});

it('serves a client that would rather have a group exchange', async () => {
  expect((await loggedIn([GROUP_EXCHANGE, GROUP_14])).negotiated.kex).toBe(GROUP_14);
});
