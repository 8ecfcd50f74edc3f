import { HTTP } from 'cloudevents';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it, vi } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { Damper, QUIET_MILLIS } from '../../src/alerts/webhooks/damper.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { cli } from '../support/cli.ts';
import { closedPort, mounted } from '../support/device.ts';
import { errorOf, filesContaining, scratch, testGateway, XML } from '../support/gateway.ts';
import { outputOf } from '../support/history.ts';
import { certified } from '../support/pki.ts';
import {
  labelled,
  portsSeen,
  putWebhook,
  soon,
  testReceiver,
  testWebhook,
  WEBHOOKS,
  webhookState,
} from '../support/receiver.ts';
import { moving, OLD, STANDBY, settled, WRONG } from '../support/rollouts.ts';
import { moduleText } from '../support/schema.ts';
import { addUser } from '../support/users.ts';

const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
const yang = scratch({
  'm.yang': moduleText(
    'm',
    `container c { leaf n { type uint32; } leaf password { type string; } }
     notification login { leaf user { type string; } leaf password { type string; } }`,
  ),
});
const gateway = await testGateway({ 'poll-interval': '100', 'allowed-networks': '127.0.0.1' });

/** A receiver behind a webhook that selects the nodes whose label `for` is the webhook's name. */
async function hooked(name, leaves = {}, status?) {
  const receiver = await testReceiver(status);
  const put = (more?) => putWebhook(gateway, name, { url: receiver.url, select: `for=${name}`, ...leaves, ...more });
  await put();
  const mount = (options?) => mounted(gateway, { tcp: true, ...options }, labelled({ for: name }));
  return Object.assign(receiver, { put, mount, state: () => webhookState(gateway, name) });
}

const setNumber = (device, n, headers?) => gateway.send('PUT', `${device.url}/m:c/n`, { n }, headers);

describe('a stored webhook', async () => {
  const receiver = await testReceiver(500);
  const url = `http://ann:hidden-login@127.0.0.1:${receiver.port}/hidden-path?token=hidden-query`;
  await putWebhook(gateway, 'kept', { url, secret: 'hidden-secret', select: 'nothing' });
  const own = `${WEBHOOKS}/webhook=kept`;
  const tried = await testWebhook(gateway, 'kept');

  it('shows only the origin of its URL', async () => {
    expect((await gateway.get(own, XML)).text).toContain(`<origin>${receiver.url}</origin>`);
  });

  it('tells why a test event was not delivered, and shows that as its last error', async () => {
    expect(tried).toEqual({ delivered: false, error: `${receiver.url} answered 500` });
    expect((await webhookState(gateway, 'kept'))['last-error']).toBe(tried.error);
  });

  it('sends the login in its URL by Basic', () => {
    expect(receiver.requests[0].headers.authorization).toBe(`Basic ${btoa('ann:hidden-login')}`);
  });

  it('keeps its URL and its secret when a read is written back', async () => {
    await gateway.send('PUT', own, (await gateway.get(`${own}?content=config`)).json);
    await testWebhook(gateway, 'kept');
    const { url: path, body, headers } = receiver.requests.at(-1);
    expect(path).toBe('/hidden-path?token=hidden-query');
    expect(() => new Webhook('hidden-secret', { format: 'raw' }).verify(body, headers)).not.toThrow();
  });

  it.each([
    [{}, 'needs a url'],
    [{ url: 'ftp://127.0.0.1/hidden' }, 'http:// or https://'],
    [{ url: `hidden${'x'.repeat(5000)}` }, 'url'],
    [{ url, secret: 'whsec_hidden!' }, 'base64'],
    [{ url, select: 'a in' }, 'selector'],
  ])('is refused, with no secret in the error, if it is malformed (%#)', async (leaves, cause) => {
    const message = errorOf(await putWebhook(gateway, 'bad', leaves))['error-message'];
    expect(message).toContain(cause);
    expect(message).not.toContain('hidden');
  });

  it('has its secrets in no reply, log line or file', async () => {
    expect((await gateway.get(WEBHOOKS)).text).not.toContain('hidden');
    expect(gateway.logged.join()).not.toContain('hidden');
    expect(filesContaining(gateway.directory, 'hidden-')).toEqual([]);
  });

  it('is for admins alone', async () => {
    const operator = await addUser(gateway, 'olga', 'operator');
    const input = { name: 'kept' };
    expect((await gateway.get(own, operator)).status).toBe(403);
    expect((await putWebhook(gateway, 'hers', { url }, operator)).status).toBe(403);
    expect((await gateway.send('POST', '/rests/operations/ofgate:test-webhook', { input }, operator)).status).toBe(403);
  });
});

describe('a request', () => {
  it('is a CloudEvent that is signed as Standard Webhooks says', async () => {
    const receiver = await hooked('signed', { secret: SECRET });
    await testWebhook(gateway, 'signed');
    const [{ headers, body }] = receiver.requests;
    expect(new Webhook(SECRET).verify(body, headers).type).toBe('ofgate.test');
    expect(HTTP.toEvent({ headers, body }).validate()).toBe(true);
    expect(JSON.parse(body).id).toBe(headers['webhook-id']);
  });

  it("cannot mention or link anything in Slack's format", async () => {
    const receiver = await testReceiver();
    await putWebhook(gateway, '<!here>', { url: receiver.url, select: 'nothing', format: 'slack' });
    await testWebhook(gateway, '<!here>');
    expect(receiver.events[0].text).toBe('ofgate is testing the webhook &lt;!here&gt;');
  });

  it('does not follow a redirect', async () => {
    const [first, second] = [await hooked('moved', {}, 307), await testReceiver()];
    first.headers = { location: second.url };
    expect((await testWebhook(gateway, 'moved')).error).toContain('redirects are not followed');
    expect(second.requests).toEqual([]);
  });

  it('is not sent to a receiver whose certificate is not trusted', async () => {
    const receiver = await testReceiver(204, certified('receiver', certified('stranger')));
    await putWebhook(gateway, 'untrusted', { url: receiver.url, select: 'nothing' });
    expect((await testWebhook(gateway, 'untrusted')).error).toContain('certificate');
    expect(receiver.requests).toEqual([]);
  });

  it.each([
    ['is endless', (response) => response.on('drain', () => response.write(Buffer.alloc(100_000))).emit('drain')],
    ['stalls', (response) => response.write('.')],
  ])('is delivered without waiting for an answer whose body %s', async (_, end) => {
    const receiver = Object.assign(await hooked('talkative', {}, 200), { end });
    const timeout = vi.spyOn(AbortSignal, 'timeout').mockReturnValue(new AbortController().signal);
    expect(await testWebhook(gateway, 'talkative').finally(() => timeout.mockRestore())).toEqual({ delivered: true });
    expect(receiver.requests).toHaveLength(1);
  });

  it.each([
    ['hangs', 200, {}, () => {}],
    ['switches protocols', 101, { connection: 'upgrade', upgrade: 'other' }, (response) => response.flushHeaders()],
  ])('fails at its time limit if the receiver %s', async (_, status, headers, end) => {
    const receiver = Object.assign(await hooked('silent', {}, status), { headers, end });
    const limit = new AbortController();
    const timeout = vi.spyOn(AbortSignal, 'timeout').mockReturnValue(limit.signal);
    const testing = testWebhook(gateway, 'silent').finally(() => timeout.mockRestore());
    await soon(() => receiver.requests.length > 0);
    await receiver.state();
    limit.abort();
    expect((await testing).error).toContain(receiver.url);
  });

  it('is not repeated before Retry-After', async () => {
    const receiver = Object.assign(await hooked('busy', { event: ['connection'] }, 429), {
      headers: { 'retry-after': 1 },
    });
    await gateway.putNode('busy', await closedPort(), labelled({ for: 'busy' }));
    await soon(() => receiver.requests.length > 1);
    await gateway.send('DELETE', `${WEBHOOKS}/webhook=busy`);
    expect(receiver.requests[1].time - receiver.requests[0].time).toBeGreaterThan(900);
  });

  it('goes to no address outside allowed-networks, whether it is written or looked up', async () => {
    const [confined, receiver] = [await testGateway({ 'allowed-networks': '127.0.0.2' }), await testReceiver()];
    for (const host of ['127.0.0.1', 'localhost']) {
      await putWebhook(confined, 'out', { url: `http://${host}:${receiver.port}` });
      expect((await testWebhook(confined, 'out')).error).toContain('is outside the setting allowed-networks');
    }
    expect(receiver.requests).toEqual([]);
  });
});

describe('the events of a device with a model of its own', async () => {
  const receiver = await hooked('own');
  const device = await receiver.mount({ yang, target: 'running' });

  it("begin with its connection, and have the node's labels", async () => {
    expect(await receiver.got('connection')).toMatchObject([
      { node: device.id, status: 'connected', labels: { for: 'own' } },
    ]);
  });

  it('tell who changed what and why, with secrets masked', async () => {
    await setNumber(device, 1, { 'ofgate-comment': 'why' });
    await gateway.send('PUT', `${device.url}/m:c/password`, { password: 'hidden' });
    const [first, second] = await receiver.got('change', 2);
    expect(first).toMatchObject({ user: 'admin', comment: 'why', outcome: 'applied' });
    expect(JSON.stringify(first.change)).toMatch(/n":1/);
    expect(second.change).toEqual([{ path: '/m:c/password', after: { 'm:password': '***' } }]);
  });

  it('have its notifications, with secrets masked', async () => {
    const login = () => receiver.ofKind('notification').find(({ notification }) => notification === 'm:login');
    await soon(() => {
      device.server.events.publish('login', () => ({ user: 'ann', password: 'hidden' }));
      return login();
    });
    expect(login().content).toEqual({ 'm:login': { user: 'ann', password: '***' } });
  });

  it('tell of drift, and of its end', async () => {
    await outputOf(gateway, 'snapshot', { node: device.id });
    const behindTheHistory = gateway.datastoreOf(device.id);
    const path = [{ node: behindTheHistory.schema.root.named.get('c')[0] }];
    await behindTheHistory.edit([{ operation: 'remove', path }]);
    await outputOf(gateway, 'drift', { node: device.id });
    await outputOf(gateway, 'snapshot', { node: device.id });
    expect((await receiver.got('drift', 2)).map(({ status }) => status)).toEqual(['drifted', 'in-sync']);
  });

  it('end with its deletion, which is no loss of its connection', async () => {
    await gateway.send('DELETE', nodeUrl(device.id));
    expect((await receiver.got('connection', 2))[1]).toMatchObject({ status: 'deleted', previous: 'connected' });
  });
});

describe('the events of a switch', async () => {
  const receiver = await hooked('switch', { event: ['port', 'controller', 'rollout'] });
  const device = await receiver.mount({ model: await ofConfigModel(4, [OLD, STANDBY]) });
  await portsSeen(gateway.history, device.id);

  it('tell of a port that goes down', async () => {
    device.simulated.flapPort('eth1/1', 3_600_000);
    expect(await receiver.got('port')).toMatchObject([{ port: 'eth1/1', status: 'down', previous: 'up' }]);
  });

  it('tell of a rollout, and of the controller that it has lost', async () => {
    await outputOf(gateway, 'start-rollout', { change: [{ node: device.id, edit: [moving(WRONG)] }] });
    await soon(() => receiver.ofKind('rollout').at(-1)?.status === 'done');
    await soon(() => receiver.ofKind('controller').some(({ previous }) => previous));
    expect(receiver.ofKind('controller').at(-1)).toMatchObject({
      switch: 'br0',
      controller: 'primary',
      status: 'down',
    });
  });

  it('leave out other kinds, and other nodes', () => {
    expect(receiver.ofKind('change')).toEqual([]);
    expect(new Set(receiver.events.flatMap(({ data }) => data.node ?? []))).toEqual(new Set([device.id]));
  });
});

it('a node that cannot be reached is reported with the reason', async () => {
  const receiver = await hooked('dead');
  await gateway.putNode('dead', await closedPort(), labelled({ for: 'dead' }));
  expect(await receiver.got('connection')).toMatchObject([
    { status: 'disconnected', reason: expect.stringContaining('refused') },
  ]);
});

describe('a receiver that is down', async () => {
  const receiver = await hooked('late', { event: ['change'], 'max-backlog': 3 }, 503);
  const device = await receiver.mount({ yang, target: 'running' });
  for (const n of [1, 2, 3, 4, 5]) await setNumber(device, n, { 'ofgate-comment': `${n}` });
  await soon(async () => (await receiver.state()).lost === 2);

  it('has a backlog of no more than max-backlog', async () => {
    expect((await receiver.state()).backlog).toBe(3);
  });

  it('gets a gap for the oldest events once it is back, and then the others in order', async () => {
    receiver.status = 204;
    await receiver.put();
    await receiver.got('change', 3);
    expect(receiver.events.map(({ data }) => data.comment ?? data.lost)).toEqual([2, '3', '4', '5']);
  });

  it('gets the same id in a retry', async () => {
    receiver.status = 503;
    const before = receiver.requests.length;
    await setNumber(device, 6);
    await soon(() => receiver.requests.length > before);
    receiver.status = 204;
    await receiver.got('change', 4);
    expect(receiver.events.at(-1).id).toBe(receiver.requests[before].headers['webhook-id']);
  });

  it('leaves no queue behind when its webhook is deleted', async () => {
    const { id } = (await gateway.get(`${WEBHOOKS}/webhook=late`)).json['ofgate:webhook'][0];
    expect(await gateway.history.archive.get(`webhook/${id}`)).toBeDefined();
    await gateway.send('DELETE', `${WEBHOOKS}/webhook=late`);
    await expect.poll(() => gateway.history.archive.get(`webhook/${id}`)).toBeUndefined();
  });
});

it('an event waits in memory while the archive is down, which the state tells', async () => {
  const receiver = await hooked('outage', { event: ['connection'] });
  const write = vi.spyOn(gateway.history.archive, 'write').mockRejectedValue(new Error('the disk is full'));
  try {
    await gateway.putNode('outage', await closedPort(), labelled({ for: 'outage' }));
    await soon(async () => (await receiver.state())['last-error']?.includes('the disk is full'));
  } finally {
    write.mockRestore();
  }
  expect(await receiver.got('connection')).toMatchObject([{ node: 'outage', status: 'disconnected' }]);
});

describe('a gateway that stops before it can queue the end of a rollout', async () => {
  const [first, receiver] = [await testGateway(), await testReceiver()];
  await putWebhook(first, 'steps', { url: receiver.url, event: ['rollout'] });
  const device = await mounted(first, { yang, tcp: true, target: 'running' });
  const { archive } = first.history;
  const write = archive.write.bind(archive);
  vi.spyOn(archive, 'write').mockImplementation((changes, options) =>
    changes[0]?.key.startsWith('webhook-event/') ? Promise.reject(new Error('cut off')) : write(changes, options),
  );
  const edit = [{ 'edit-id': 'e', operation: 'merge', target: '/m:c/n', value: { n: 1 } }];
  await settled(first, (await outputOf(first, 'start-rollout', { change: [{ node: device.id, edit }] })).id);
  await first.stop();
  const second = await testGateway({ 'data-dir': first.directory });

  it('delivers the end after its next start', async () => {
    expect(await receiver.got('rollout')).toMatchObject([{ status: 'done' }]);
  });

  it('delivers a gap for the other steps', async () => {
    expect(await receiver.got('gap')).toMatchObject([{ reason: 'a gateway has not stopped cleanly' }]);
  });

  it('repeats neither after a clean stop', async () => {
    await second.stop();
    const third = await testGateway({ 'data-dir': first.directory });
    await third.until(device.id, /"connected"/);
    await outputOf(third, 'start-rollout', { change: [{ node: device.id, edit }] });
    await soon(() => receiver.ofKind('rollout').length > 2 && receiver.ofKind('rollout').at(-1).status === 'done');
    expect(receiver.ofKind('gap')).toHaveLength(1);
    expect(receiver.ofKind('rollout').filter(({ status }) => status === 'done')).toHaveLength(2);
  });
});

describe('a backlog of two nodes', async () => {
  const receiver = await hooked('two', { event: ['change'] }, 503);
  const devices = {
    a: await receiver.mount({ yang, target: 'running' }),
    b: await receiver.mount({ yang, target: 'running' }),
  };
  for (const [n, comment] of ['a1', 'a2', 'b1', 'b2', 'a3', 'b3'].entries())
    await setNumber(devices[comment[0]], n, { 'ofgate-comment': comment });
  await soon(async () => (await receiver.state()).backlog === 6);
  const refusals = { a2: [500], b2: [413] };
  receiver.status = ({ data }) => refusals[data.comment]?.shift() ?? 204;
  await receiver.put();
  await receiver.got('change', 5);
  const commentsOf = ({ id }) => receiver.ofKind('change').flatMap(({ node, comment }) => (node === id ? comment : []));

  it('keeps the order of a node whose event fails once, and repeats none', () => {
    expect(commentsOf(devices.a)).toEqual(['a1', 'a2', 'a3']);
  });

  it('has a gap for an event that the receiver finds too large', async () => {
    expect(commentsOf(devices.b)).toEqual(['b1', 'b3']);
    expect(await receiver.got('gap')).toMatchObject([{ lost: 1 }]);
  });
});

describe('a port that flaps', () => {
  const seen = (damper, statuses, spacing) => statuses.map((status, at) => damper.damp('p', status, at * spacing));
  const changes = ['up', 'down', 'up', 'down', 'up', 'down'];

  it('is flapping from its fourth change in a minute', () => {
    expect(seen(new Damper(), changes, 1000)).toEqual(['up', 'down', 'up', 'down', 'flapping', 'flapping']);
  });

  it('has its own status again only after a quiet minute', () => {
    const damper = new Damper();
    seen(damper, changes, 1000);
    expect(damper.damp('p', 'down', 4999 + QUIET_MILLIS)).toBe('flapping');
    expect(damper.damp('p', 'down', 5000 + QUIET_MILLIS)).toBe('down');
  });

  it('is not damped if its changes are far apart', () => {
    expect(seen(new Damper(), changes, QUIET_MILLIS / 2)).toEqual(changes);
  });
});

describe('ofgate webhook', async () => {
  const receiver = await testReceiver();
  const run = (line, options?) => cli(`webhook ${line} --url ${gateway.url}`, options);
  await run('add chat -l site=ams --event port,controller --format slack', { input: `${receiver.url}/hidden\n` });

  it('takes the URL from standard input, and tests it', async () => {
    expect((await run('test chat')).code).toBe(0);
    expect(receiver.requests[0].url).toBe('/hidden');
  });

  it('lists what was added', async () => {
    expect((await run('list')).stdout).toMatch(/chat +http:\S+ +slack +site=ams +port,controller +0 +20/);
  });

  it('does not replace a webhook unasked', async () => {
    expect((await run(`add chat ${receiver.url}`)).stderr).toContain('--replace');
  });

  it('fails if the test event is refused', async () => {
    receiver.status = 404;
    expect(await run('test chat')).toMatchObject({ code: 1, stderr: expect.stringContaining('answered 404') });
  });

  it('removes a webhook', async () => {
    await run('remove chat');
    expect((await run('list')).stdout).not.toContain('chat');
  });
});
