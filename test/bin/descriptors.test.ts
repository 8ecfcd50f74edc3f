import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION, Client, TOPOLOGY } from '../../dev/lab/client.ts';
import { OFGATE, run } from '../../dev/lab/processes.ts';
import { started } from '../support/command.ts';
import { testDevice } from '../support/device.ts';
import { scratch } from '../support/gateway.ts';

const LIMIT = 200;
const ADVICE = 'the gateway has run out of file descriptors; raise its limit (ulimit -n)';

async function limitedGateway() {
  const serve = [process.execPath, OFGATE, 'serve', '--port', '0', '--data-dir', scratch()];
  const program = await started(
    run('sh', ['-c', `ulimit -n ${LIMIT} && exec "$@"`, 'sh', ...serve], /listening on (\S+)\n/),
  );
  return Object.assign(new Client(program.ready), program);
}

/** On a new connection, which stays open if `agent` keeps it alive. */
async function ask(gateway, agent) {
  const [response] = await once(
    get(gateway.url + TOPOLOGY, { agent, headers: { authorization: AUTHORIZATION } }),
    'response',
  );
  return { status: response.statusCode, retryAfter: response.headers['retry-after'], body: await text(response) };
}

describe('running out of file descriptors', () => {
  it('is the reason of the nodes that cannot connect, and new clients can still ask for it', async () => {
    const [gateway, device] = await Promise.all([limitedGateway(), testDevice({ tcp: true })]);
    const leaves = { 'tcp-only': true, 'max-connection-attempts': 1, username: 'admin', password: 'admin' };
    await gateway.mount('first', device.port, { 'tcp-only': true });
    const node = Array.from({ length: LIMIT }, (_, n) => ({
      'node-id': `n${n}`,
      host: '127.0.0.1',
      port: device.port,
      ...leaves,
    }));
    const written = await gateway.send('PATCH', TOPOLOGY, { topology: [{ 'topology-id': 'topology-netconf', node }] });
    expect(written.status).toBe(200);
    await expect.poll(async () => (await gateway.get(TOPOLOGY)).text.includes('"connecting"')).toBe(false);
    const { status, body } = await ask(gateway, false);
    expect([status, body.includes(ADVICE), gateway.output().includes(ADVICE)]).toEqual([200, true, true]);
  });

  it('is told to HTTP clients and the log, and passes when clients leave', async () => {
    const gateway = await limitedGateway();
    const agents = [];
    let reply = { status: 200 };
    while (reply.status === 200 && agents.length < LIMIT) {
      agents.push(new Agent({ keepAlive: true }));
      reply = await ask(gateway, agents.at(-1));
    }
    expect(reply).toEqual({ status: 503, retryAfter: '1', body: expect.stringContaining(ADVICE) });
    await expect.poll(gateway.output).toContain(`HTTP clients are being turned away: ${ADVICE}`);
    for (const agent of agents) agent.destroy();
    await expect.poll(async () => (await ask(gateway, false)).status).toBe(200);
  });
});
