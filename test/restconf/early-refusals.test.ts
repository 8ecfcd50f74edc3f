import { once } from 'node:events';
import { connect } from 'node:net';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { AUTHORIZATION, TOPOLOGY } from '../../dev/lab/client.ts';
import { MemoryBudget } from '../../src/access/budget.ts';
import { atEnd, testGateway } from '../support/gateway.ts';

const MIB = 1024 * 1024;
/** More than the kernel buffers, so the refusal is written while the client is still sending. */
const BODY = Buffer.alloc(12 * MIB, ' ');
const LOGIN = `Authorization: ${AUTHORIZATION}\r\n`;
const LENGTH = `Content-Length: ${BODY.length}\r\n`;
const gateway = await testGateway({ 'max-body-bytes': String(MIB) });
const roomy = await testGateway();
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

function begin({ url }, headers) {
  const socket = connect({ port: Number(new URL(url).port), host: '127.0.0.1', allowHalfOpen: true });
  atEnd(() => socket.destroy());
  socket.on('error', () => {});
  socket.write(`PUT ${TOPOLOGY} HTTP/1.1\r\nHost: a.invalid\r\nContent-Type: application/json\r\n${headers}\r\n`);
  return socket;
}

const write = (socket, bytes) =>
  new Promise((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve(undefined))));

/** Reads only after it has sent everything, as Python's urllib does. */
async function statusAfterSending(socket) {
  await write(socket.pause(), BODY);
  return Number((await socket.toArray()).join('').split(' ')[1]);
}

describe('a client that is refused while it sends its body', () => {
  it.each([
    [413, 'a body that is too large', LOGIN + LENGTH],
    [413, 'too large a chunk', `${LOGIN}Transfer-Encoding: chunked\r\n\r\n${BODY.length.toString(16)}`],
    [401, 'no login', `Connection: close\r\n${LENGTH}`],
    [431, 'headers that are too large', `${LOGIN}X-Long: ${'a'.repeat(20_000)}\r\n${LENGTH}`],
    [400, 'a malformed header', `${LOGIN}no colon\r\n${LENGTH}`],
  ])('can read the %d for %s', async (status, _, headers) => {
    expect(await statusAfterSending(begin(gateway, headers))).toBe(status);
  });

  it('can read the 503 of a full budget', async () => {
    vi.spyOn(MemoryBudget.prototype, 'hasRoom').mockReturnValue(false);
    vi.spyOn(MemoryBudget.prototype, 'retry').mockResolvedValue(false);
    expect(await statusAfterSending(begin(roomy, `${LOGIN}Connection: close\r\n${LENGTH}`))).toBe(503);
  });

  it('is dropped if it still sends after 30 s', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const socket = begin(gateway, `Content-Length: ${10 * BODY.length}\r\n`);
    await once(socket, 'data');
    await write(socket, BODY);
    vi.advanceTimersByTime(30_000);
    await expect(write(socket, BODY).then(() => write(socket, BODY))).rejects.toThrow(/EPIPE|ECONNRESET|destroyed/);
  });

  it('keeps its connection once it has sent the rest', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const socket = begin(gateway, 'Content-Length: 2\r\n');
    const health = async () => {
      socket.write('GET /health HTTP/1.1\r\nHost: a.invalid\r\n\r\n');
      return String(await once(socket, 'data'));
    };
    await once(socket, 'data');
    socket.write('{}');
    await health();
    vi.advanceTimersByTime(30_000);
    expect(await health()).toMatch(/^HTTP\/1.1 200/);
  });
});
