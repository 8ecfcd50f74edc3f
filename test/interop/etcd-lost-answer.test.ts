import { connect } from 'node:net';
import { pino } from 'pino';
import { describe, expect, it, vi } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { SECRET } from '../../dev/lab/members.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { openEtcdStore } from '../../src/store/etcd/store.ts';
import { testEtcd, testMember } from '../support/cluster.ts';
import { execute } from '../support/command.ts';
import { rawPort, testDevice } from '../support/device.ts';
import { atEnd, errorOf, scratch, testGateway } from '../support/gateway.ts';
import { nodeXml } from '../support/northbound.ts';
import { auditOf } from '../support/users.ts';

const PATIENCE = { timeout: 20_000 };
const ONE_ATTEMPT = { 'max-connection-attempts': 1 };

/**
 * A proxy in front of etcd. `loseAnswerTo(text)` lets the next request that holds the text through to etcd, and cuts
 * every connection when etcd answers. With `staysDown`, new connections are cut too until `restore`.
 */
async function lossyProxy(etcd) {
  let trap: { text: string; skip: number; staysDown: boolean } | undefined;
  let state: 'up' | 'losing' | 'down' = 'up';
  const proxy = await rawPort((client) => {
    if (state === 'down') return client.destroy();
    const server = connect(Number(new URL(etcd.urls[0]).port), '127.0.0.1').on('error', () => {});
    client.on('close', () => server.end());
    client.on('data', (bytes) => {
      if (state === 'up' && trap && bytes.includes(trap.text) && trap.skip-- === 0) state = 'losing';
      server.write(bytes);
    });
    server.on('data', (bytes) => {
      if (state === 'up') client.write(bytes);
      // The watch reports the key once etcd has stored it.
      else if (state === 'losing' && bytes.includes(trap.text)) {
        [state, trap] = [trap.staysDown ? 'down' : 'up', undefined];
        for (const socket of proxy.sockets) socket.destroy();
      }
    });
  });
  return {
    urls: [`http://127.0.0.1:${proxy.port}`],
    loseAnswerTo(text, { staysDown = true, skip = 0 } = {}) {
      trap = { text, skip, staysDown };
    },
    restore() {
      state = 'up';
    },
  };
}

describe('a write that etcd takes, and whose answer is lost', async () => {
  const etcd = await testEtcd();
  const proxy = await lossyProxy(etcd);
  const [witness, member] = [
    await testMember(etcd),
    await testMember(proxy, { 'netconf-tcp-port': '0', 'netconf-tcp-role': 'admin' }),
  ];
  const recover = async () => {
    proxy.restore();
    await expect.poll(async () => (await member.putNode('probe', 1, ONE_ATTEMPT)).status, PATIENCE).toBeLessThan(300);
  };

  it('is a success, made once, if etcd is back at once', async () => {
    proxy.loseAnswerTo('node=brief', { staysDown: false });
    const node = [{ 'node-id': 'brief', host: '127.0.0.1', port: 1, 'tcp-only': true, ...ONE_ATTEMPT }];
    expect((await member.send('POST', TOPOLOGY, { node })).status).toBe(201);
  });

  it('is reported as unknown to the client and in the audit log, and not as 503', async () => {
    proxy.loseAnswerTo('node=lost');
    const reply = await member.putNode('lost', 1, ONE_ATTEMPT);
    expect((await witness.get(nodeUrl('lost'))).status).toBe(200);
    expect(errorOf(reply)).toMatchObject({
      status: 500,
      'error-tag': 'operation-failed',
      'error-app-tag': 'outcome-unknown',
      'error-message': expect.stringContaining('it is unknown whether the edit was stored'),
    });
    expect(reply.headers.get('retry-after')).toBeNull();
    expect(auditOf(member).at(-1)).toMatchObject({ outcome: 'unknown' });
  });

  it('leaves the next write, which is not sent, a 503', async () => {
    expect(errorOf(await member.putNode('unsent', 1))).toMatchObject({
      status: 503,
      'error-message': expect.stringMatching(/nothing was changed$/),
    });
    expect(auditOf(member).at(-1)).toMatchObject({ outcome: 'failed' });
    expect((await witness.get(nodeUrl('unsent'))).status).toBe(404);
  });

  it('is reported as unknown over NETCONF', async () => {
    await recover();
    proxy.loseAnswerTo('node=by-netconf');
    const base = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"';
    const socket = connect(member.portsOf('netconf-tcp-port')[0], '127.0.0.1');
    socket.end(
      `<hello ${base}><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>` +
        `<rpc message-id="1" ${base}><edit-config><target><running/></target><config>${nodeXml('by-netconf', 1)}</config></edit-config></rpc>]]>]]>`,
    );
    const reply = (await socket.toArray()).join('');
    expect((await witness.get(nodeUrl('by-netconf'))).status).toBe(200);
    expect(reply).toContain('<error-tag>operation-failed</error-tag>');
    expect(reply).toContain('<error-app-tag>outcome-unknown</error-app-tag>');
  });

  it('leaves a GET that numbers the mounts a 503, since that is safe to repeat', async () => {
    await recover();
    await member.mount('sw', (await testDevice()).port);
    proxy.loseAnswerTo('mount-numbers/');
    expect(errorOf(await member.get('/openapi/api/v3/mounts'))).toMatchObject({
      status: 503,
      'error-message': expect.stringContaining('try again'),
    });
    proxy.restore();
  });
});

it('answers 503 for a write that finds etcd gone between its check and its transaction', async () => {
  const etcd = await testEtcd();
  const store = await openEtcdStore({ urls: etcd.urls }, pino({ level: 'silent' }));
  atEnd(() => store.close());
  // A commit first asks etcd for its revision, and then waits for the replica. etcd dies during that wait.
  vi.spyOn(store.replica, 'reach').mockImplementationOnce(async () => {
    await etcd.kill(0);
    await expect
      .poll(() => store.etcd.client.get('any').catch(String), PATIENCE)
      .toContain('No connection established');
    return true;
  });
  await expect(store.commit([{ key: 'data/a', value: '1' }], [])).rejects.toMatchObject({
    tag: 'resource-denied-transport',
    message: expect.stringMatching(/nothing was changed$/),
  });
});

describe('an import whose answer from etcd is lost', async () => {
  const ofgate = (...args) => execute(process.execPath, [OFGATE, ...args], { env: { OFGATE_SECRET: SECRET } });
  const [source, file] = [await testGateway(), `${scratch()}/backup.json`];
  await source.putNode('imported', 1, ONE_ATTEMPT);
  await ofgate('export', file, '--data-dir', source.directory);

  it.each([
    ['among the entries', 'node=imported', 0, /^ofgate: the import is incomplete; run it again/, /^imported/],
    ['at the end', 'meta/importing', 1, /^ofgate: it is unknown whether the import is complete/, /not empty/],
  ])('%s says so, and can be run again', async (_, text, skip, first, second) => {
    const proxy = await lossyProxy(await testEtcd());
    const run = () => ofgate('import', file, '--etcd', proxy.urls[0], '--data-dir', scratch());
    proxy.loseAnswerTo(text, { skip });
    expect(await run()).toMatchObject({ code: 1, stderr: expect.stringMatching(first) });
    proxy.restore();
    const { stdout, stderr } = await run();
    expect(stdout + stderr).toMatch(second);
  });
});
