import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { bareHello, mounted, rpcErrorXml } from '../support/device.ts';
import { errorOf, operationsOf, testGateway } from '../support/gateway.ts';
import { standardUrl } from '../support/jukebox.ts';
import { nodeIdentifier, sse, webSocket } from '../support/listeners.ts';
import { alarmsIn, notifier } from '../support/notifier.ts';

const gateway = await testGateway();
const ENVELOPE = '<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">';
const STREAMS = 'ietf-restconf-monitoring:restconf-state/streams';
const bodyOf = (text) => Object.fromEntries(Object.entries(JSON.parse(text)['ietf-restconf:notification']).slice(1));
const withoutReplay = (device) =>
  device.on('get', (rpc) => rpc.forward((xml) => xml.replace('<replaySupport>true', '<replaySupport>false')));

describe('the ways to a stream', async () => {
  const device = await notifier(gateway);
  const hears = async (url) => {
    const listener = await sse(url);
    device.alarm(7);
    return listener.next('alarm');
  };
  const subscribe = async () =>
    (
      await gateway.send('POST', '/rests/operations/odl-device-notification:subscribe-device-notification', {
        input: { path: nodeIdentifier(device.id) },
      })
    ).json['odl-device-notification:output'];

  it('carry a large notification whole, and ahead of the next', async () => {
    const listener = await sse(device.stream());
    const tags = Array.from({ length: 5000 }, (_, index) => `t${index}`);
    device.send(`<alarm xmlns="urn:a"><n>1</n>${tags.map((tag) => `<tag>${tag}</tag>`).join('')}</alarm>`);
    device.alarm(2);
    expect(bodyOf(await listener.next('alarm'))).toEqual({ 'a:alarm': { n: 1, tag: tags } });
    expect(await listener.next('alarm')).toContain('"n":2');
  });

  it("are the guide's five steps", async () => {
    const created = await gateway.send('POST', `${operationsOf(device.url)}/notifications:create-subscription`, {
      input: { stream: 'NETCONF' },
    });
    const { 'stream-path': url } = await subscribe();
    expect([created.status, url]).toEqual([
      204,
      `${gateway.url}/rests/notif/${device.id}?notificationType=${device.id}`,
    ]);
    const listener = await sse(url, { 'content-type': 'application/xml', accept: 'application/xml' });
    device.alarm(1);
    expect(await listener.next('alarm')).toMatch(
      new RegExp(`^${ENVELOPE}<eventTime>[^<]+</eventTime><alarm xmlns="urn:a"><n>1</n></alarm></notification>$`),
    );
    expect(await hears(url.replace(/=.*/, '=device'))).toContain('<n>7</n>');
  });

  it("are today's OpenDaylight URLs", async () => {
    const { 'stream-name': name } = await subscribe();
    const [{ access }] = (await gateway.get(`/rests/data/${STREAMS}/stream=${name}`)).json[
      'ietf-restconf-monitoring:stream'
    ];
    expect(access).toEqual(
      ['json', 'xml'].map((encoding) => ({ encoding, location: `${gateway.url}/rests/streams/${encoding}/${name}` })),
    );
    expect(await hears(access[0].location)).toMatch(
      /^\{"ietf-restconf:notification":\{"event-time":"[^"]+","a:alarm":\{"n":7\}\}\}$/,
    );
  });

  it('are RFC 8040 discovery, under the mount and on the gateway', async () => {
    const [stream] = (await gateway.get(`${standardUrl(device.url)}/${STREAMS}`)).json[
      'ietf-restconf-monitoring:streams'
    ].stream;
    expect(stream).toMatchObject({ name: 'NETCONF', 'replay-support': true });
    const { json } = await gateway.get(`${standardUrl(device.url)}/${STREAMS}/stream=NETCONF/access=json/location`);
    expect(await hears(json['ietf-restconf-monitoring:location'])).toMatch(
      /^\{"ietf-restconf:notification":\{"eventTime":/,
    );
    const own = (await gateway.get(`/restconf/data/${STREAMS}`)).json['ietf-restconf-monitoring:streams'].stream;
    expect(await hears(own.find(({ name }) => name === `node=${device.id}`).access[1].location)).toContain('<n>7</n>');
  });

  it('all share one subscription, on a session that takes no other RPC, as a device without interleave needs', () => {
    const [{ stream }, ...others] = device.subscriptions;
    expect([others, device.rpcs.filter((rpc) => rpc.stream === stream).at(-1).name]).toEqual([
      [],
      'create-subscription',
    ]);
  });
});

describe('a notification in JSON', async () => {
  const device = await notifier(gateway);
  const [json, xml] = [await sse(device.stream()), await sse(device.stream('xml'))];

  it.each([
    [
      'is typed by its model',
      '<alarm xmlns="urn:a">\n <n>007</n>\n <big>18446744073709551615</big><tag>a\nb</tag><kind xmlns:x="urn:a">x:fire</kind></alarm>',
      { 'a:alarm': { n: 7, big: '18446744073709551615', tag: ['a\nb'], kind: 'a:fire' } },
    ],
    [
      'may be nested in data',
      '<fan xmlns="urn:a"><id>2</id><stalled><rpm>-1</rpm></stalled></fan>',
      { 'a:fan': [{ id: 2, stalled: { rpm: -1 } }] },
    ],
    [
      'keeps what breaks its model, as events of libnetconf do',
      '<alarm xmlns="urn:a"><n>many</n><extra><x>1</x></extra></alarm>',
      { 'a:alarm': { n: 'many', extra: { x: '1' } } },
    ],
    ['needs no model', '<news xmlns="urn:other"><x>1</x><x>2</x></news>', { news: { x: ['1', '2'] } }],
    [
      'is a gap if it is not XML',
      '<alarm xmlns="urn:a"><n></alarm>',
      { 'ofgate:gap': { reason: expect.stringContaining('not well-formed') } },
    ],
  ])('%s', async (_, content, expected) => {
    device.send(content);
    expect(bodyOf(await json.next())).toEqual(expected);
    expect(await xml.next()).not.toContain('\n');
  });
});

describe('filter', async () => {
  const device = await notifier(gateway);

  it.each([
    '/alarm[n > 1]',
    '/a:alarm/a:n = 2 or //n = 3',
    '/notification/alarm[n != 1]',
    "alarm[starts-with(tag, 'x:')]",
    '/alarm[n > 1][not(eventTime or notification)]',
    '//eventTime and count((//tag | //other)[1]/text()) = 1',
  ])('%s', async (filter) => {
    const listener = await sse(device.stream('json', `?${new URLSearchParams({ filter })}`));
    for (const n of [1, 2, 3]) device.alarm(n, n > 1 && { tag: 'x:y' });
    expect(alarmsIn(await listener.until('"n":3'))).toEqual([2, 3]);
  });

  it.each([
    "/alarm[@sev='hi']",
    "/alarm[@v:by = 'me']",
    '//@sev/../n = 2 and count(/alarm/@* | //n) = 3',
    "name(/alarm/@*[2]) = 'by' and not(//@sev/following-sibling::*)",
    "//*[namespace-uri()='urn:a']",
    "namespace-uri(//@by) = 'urn:v'",
  ])('sees attributes and namespaces: %s', async (filter) => {
    const listener = await sse(device.stream('json', `?${new URLSearchParams({ filter })}`));
    device.send('<alarm xmlns="urn:other" sev="lo"><n>1</n></alarm>');
    device.send('<alarm xmlns="urn:a" xmlns:v="urn:v" sev="hi" v:by="me"><n>2</n></alarm>');
    expect(await listener.next('alarm')).toContain('"n":2');
  });

  it.each([
    ['//tag', 6],
    ['ancestor-or-self::node()', 70],
  ])('ends just its own listener if it takes too long on %s', async (step, depth) => {
    const costly = `//tag${`[${step}`.repeat(depth)}${']'.repeat(depth)}`;
    const [slow, plain] = [await sse(device.stream('xml', `?filter=${costly}`)), await sse(device.stream())];
    device.alarm(4, { tag: Array.from({ length: 30 }, (_, index) => `t${index}`) });
    expect([await slow.ended, alarmsIn(await plain.until('alarm'))]).toEqual([
      expect.stringContaining('takes too long'),
      [4],
    ]);
  });
});

describe('start-time and stop-time', () => {
  it("use the device's replay, and go on live", async () => {
    const device = await notifier(gateway);
    const start = new Date().toISOString();
    device.alarm(1);
    const listener = await sse(device.stream('json', `?start-time=${start.replace('Z', '+00:00')}`));
    device.alarm(2);
    const texts = await listener.until('"n":2');
    expect([alarmsIn(texts), texts.filter((text) => text.includes('nc-notifications:replayComplete')).length]).toEqual([
      [1, 2],
      1,
    ]);
  });

  it.each(['stop-time', 'end-time'])('end the stream at %s', async (name) => {
    const device = await notifier(gateway);
    const start = new Date().toISOString();
    device.alarm(1);
    const listener = await sse(device.stream('xml', `?start-time=${start}&${name}=${new Date().toISOString()}`));
    await listener.ended;
    expect([alarmsIn(listener.texts()), listener.texts().at(-1)]).toEqual([
      [1],
      expect.stringContaining('<notificationComplete'),
    ]);
  });

  it('tell truly why nothing is replayed', async () => {
    const own = await testGateway();
    const device = await notifier(own);
    const gapAt = async (name) =>
      (await sse(`${own.url}/rests/streams/json/${name}?start-time=2020-01-01T00:00:00Z`)).next('ofgate:gap');
    expect(await gapAt('nodes')).toContain('only the stream of one device, node=ID, uses');
    withoutReplay(device);
    expect(await gapAt(`node=${device.id}`)).toContain('the device keeps no log');
  });

  it("use the gateway's buffer for a device with no replay, and tell how far that reaches", async () => {
    const device = await notifier(gateway);
    withoutReplay(device);
    const first = await sse(device.stream());
    const start = new Date().toISOString();
    device.alarm(1);
    await first.next('alarm');
    const since = async (time) =>
      alarmsIn(await (await sse(device.stream('json', `?start-time=${time}`))).until('alarm'));
    expect([await since(start), await since('2020-01-01T00:00:00Z')]).toEqual([[1], ['gap', 1]]);
  });
});

describe('after the session is lost', () => {
  async function interrupted(prepare) {
    const device = await notifier(gateway);
    prepare?.(device);
    const listener = await sse(device.stream());
    for (const n of [1, 2, 2]) device.alarm(n);
    await expect.poll(() => alarmsIn(listener.texts())).toEqual([1, 2, 2]);
    const held = device.hold('create-subscription');
    device.hangUp();
    const again = await held;
    device.alarm(2);
    device.alarm(3);
    again.forward();
    await gateway.until(device.id, /"connected"/);
    await expect.poll(() => device.server.events.subscriptions.size).toBe(1);
    device.alarm(4);
    return listener.until('"n":4');
  }

  it('what was missed is replayed, with nothing twice', async () => {
    const texts = await interrupted();
    expect([alarmsIn(texts), texts.join().includes('replayComplete')]).toEqual([[1, 2, 2, 2, 3, 4], false]);
  });

  it('a device with no replay leaves a gap, which is told', async () => {
    expect(alarmsIn(await interrupted(withoutReplay))).toEqual([1, 2, 2, 'gap', 4]);
  });

  it('so does one whose log has started anew', async () => {
    let boots = 0;
    const rebooting = (device) =>
      device.on('get', (rpc) =>
        rpc.forward((xml) =>
          xml.replace(/(<replayLogCreationTime>)[^<]*/, (_, tag) => `${tag}${2000 + boots++}-01-01T00:00:00Z`),
        ),
      );
    expect(alarmsIn(await interrupted(rebooting))).toEqual([1, 2, 2, 'gap', 2, 3, 4]);
  });

  it('an event that overtakes the ok is delivered', async () => {
    const device = await notifier(gateway);
    device.on('create-subscription', (rpc) => {
      device.subscriptions.push(rpc);
      device.send('<alarm xmlns="urn:a"><n>1</n></alarm>');
      rpc.reply('<ok/>');
    });
    expect(alarmsIn(await (await sse(device.stream())).until('alarm'))).toEqual([1]);
  });
});

it('merges every device that can notify, also later ones, and names the node', async () => {
  const own = await testGateway();
  const [first] = [await notifier(own), await mounted(own, { hello: bareHello('candidate') })];
  const [json, xml] = [
    await sse(`${own.url}/rests/streams/json/nodes`),
    await webSocket(`${own.url}/rests/streams/xml/nodes`),
  ];
  first.alarm(1);
  expect(bodyOf(await json.next('alarm'))).toEqual({ 'a:alarm': { n: 1 }, 'ofgate:node': first.id });
  const second = await notifier(own);
  await expect.poll(() => second.server.events.subscriptions.size).toBe(1);
  await own.send('DELETE', nodeUrl(first.id));
  second.alarm(2);
  expect(await xml.next('<n>2')).toContain(`<node xmlns="urn:ofgate:yang:ofgate">${second.id}</node></notification>`);
});

it('serves chosen notifications of a module that comes with a later device', async () => {
  const own = await testGateway();
  const listener = await sse(`${own.url}/rests/streams/json/create-notification-stream/a:alarm`);
  const device = await notifier(own);
  await expect.poll(() => device.server.events.subscriptions.size).toBe(1);
  device.alarm(1);
  expect(alarmsIn(await listener.until('alarm'))).toEqual([1]);
});

it('create-subscription hands on its filter and its time', async () => {
  const device = await notifier(gateway);
  const startTime = new Date().toISOString();
  device.alarm(1);
  const body = `<input xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><filter type="subtree"><alarm xmlns="urn:a"/></filter><startTime>${startTime}</startTime></input>`;
  await gateway.send('POST', `${operationsOf(device.url)}/notifications:create-subscription`, body);
  const listener = await sse(`${gateway.url}/rests/notif/${device.id}?notificationType=device`);
  expect((await listener.until('replayComplete')).map((text) => /<\/eventTime><(\w+)/.exec(text)[1])).toEqual([
    'alarm',
    'replayComplete',
  ]);
});

describe('is refused with the reason', async () => {
  const device = await notifier(gateway);
  const mute = await mounted(gateway, { hello: bareHello('candidate') });
  await gateway.putNode('down', 1);
  const of = (query) => `/rests/streams/json/node=${device.id}?${query}`;

  it.each([
    [of('filter=/a['), 400, 'is not XPath 1.0'],
    [of('filter=/a[derived-from(.)]'), 400, 'no function derived-from()'],
    [of('filter=/a[count()]'), 400, 'count() has too few arguments'],
    [of('filter=/a[not(b,c)]'), 400, 'not() has too many arguments'],
    [of('filter=/a[count(1)]'), 400, 'count() is given a value where it needs nodes'],
    [of('filter=/a[string(b)/c]'), 400, 'where it needs nodes'],
    [of('filter=/a[b|1]'), 400, 'where it needs nodes'],
    [of('filter=/a[foo::b]'), 400, 'an axis that does not exist'],
    [of('filter=/a[namespace::b]'), 400, 'uses the namespace axis, which is not supported'],
    [of('filter=/a[lang(b)]'), 400, 'uses lang(), which is not supported'],
    [of('filter=/alarm|/notification/a'), 400, 'paths from both the event and its envelope'],
    [of('filter=id(b)'), 400, 'uses id(), which is not supported'],
    [of('filter=/a[$b]'), 400, 'no variables'],
    [of('start-time=2020-01-01t00:00:00z'), 400, 'start-time cannot be'],
    [of('start-time=2020-01-01T24:00:00Z'), 400, 'start-time cannot be'],
    [of('start-time=2020-01-01T00:00:00Z&stop-time=2021-01-01T00:00:00Z&end-time=x'), 400, 'give one of them'],
    ['/rests/streams/json/nodes?stream=', 400, 'stream needs the name'],
    [of(`filter=${'a'.repeat(2001)}`), 400, 'longer than the limit'],
    [of('start-time=yesterday'), 400, 'write it as 2026-01-31T12:00:00Z'],
    [of('start-time=2026-02-30T00:00:00Z'), 400, 'start-time cannot be'],
    [of('start-time=2999-01-01T00:00:00Z'), 400, 'in the future'],
    [of('stop-time=2020-01-01T00:00:00Z'), 400, 'needs a start-time'],
    [of('start-time=2020-01-02T00:00:00Z&stop-time=2020-01-01T00:00:00Z'), 400, 'before start-time'],
    [of('filtr=a'), 400, 'did you mean "filter"'],
    [of('odl-leaf-nodes-only=true&changed-leaf-nodes-only=true'), 400, 'exclude each other'],
    [of('stream=syslog'), 404, 'has no stream "syslog"; expected NETCONF'],
    ['/rests/streams/xml/node=nobody', 404, 'there is no node "nobody"'],
    ['/rests/streams/json/create-notification-stream/a:nope', 404, 'has the notification "a:nope"'],
    ['/rests/streams/json/create-notification-stream/a:alarm,ofgate:nope', 404, 'has the notification "ofgate:nope"'],
    ['/rests/notif/urn:uuid:1', 404, 'there is no stream'],
    ['/rests/streams/xml/node=down', 503, 'down is not connected'],
    [`/rests/streams/xml/node=${mute.id}`, 501, 'sends no notifications'],
  ])('%s', async (url, status, message) => {
    expect(errorOf(await gateway.get(url, { accept: 'text/event-stream' }))).toMatchObject({
      status,
      'error-message': expect.stringContaining(message),
    });
    expect((await webSocket(gateway.url + url)).status).toBe(status);
  });

  it.each([
    [{ input: { filter: '/alarm' } }, 'filter takes a subtree, not text'],
    [
      '<input xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><filter type="xpath" select="/alarm"/></input>',
      'must have the type subtree',
    ],
  ])('create-subscription with %j', async (body, message) => {
    const reply = await gateway.send('POST', `${operationsOf(device.url)}/notifications:create-subscription`, body, {
      accept: 'application/json',
    });
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining(message) });
  });

  it.each([
    ['POST', 405],
    ['OPTIONS', 200],
  ])('the method %s', async (method, expected) => {
    const { status, headers } = await gateway.send(method, of(''));
    expect([status, headers.get('allow')]).toEqual([expected, 'GET, HEAD, OPTIONS']);
  });

  it('a subscription that the device refuses, and it leaves no session behind', async () => {
    device.on('create-subscription', (rpc) => rpc.reply(rpcErrorXml('access-denied')));
    expect((await gateway.get(of(''))).status).toBe(403);
    await expect.poll(() => device.connections.size).toBe(1);
  });
});
