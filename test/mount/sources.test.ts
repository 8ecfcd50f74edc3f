import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { atEnd, errorOf, scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';

const textOf = (name, body = 'leaf x { type uint8; }') => moduleText(name, `revision 2026-01-01; ${body}`);
const QUICK = { 'min-backoff-millis': 20, 'max-backoff-millis': 50 };

/** A device that advertises its modules and serves none. */
const mute = (files, hello?) => ({
  yang: scratch(files),
  hello,
  script: (rpc) => (rpc.name === 'get-schema' ? rpc.reply(rpcErrorXml('invalid-value')) : rpc.forward()),
});
const canWrite = async (gateway, { url }, leaf = 'a:x') =>
  (await gateway.send('PUT', `${url}/${leaf}`, { [leaf]: 1 })).status < 300;

describe('side-loaded modules', () => {
  it('are picked up by a connected mount, on the same session, when they are added and when they change', async () => {
    const gateway = await testGateway();
    const both = textOf('a', 'leaf x { type uint8; } leaf y { type uint8; }');
    const device = await mounted(gateway, mute({ 'a.yang': both }));
    expect(await canWrite(gateway, device)).toBe(false);
    const file = `${gateway.directory}/cache/schema/a@2026-01-01.yang`;
    writeFileSync(file, textOf('a'));
    await expect.poll(() => canWrite(gateway, device)).toBe(true);
    writeFileSync(file, both);
    await expect.poll(() => canWrite(gateway, device, 'a:y')).toBe(true);
    expect(device.hellos).toHaveLength(1);
  });

  it('come from schema-dir, or from the folder that the node names', async () => {
    const gateway = await testGateway({ 'schema-dir': scratch({ 'a.yang': textOf('a') }) });
    mkdirSync(`${gateway.directory}/cache/other`, { recursive: true });
    writeFileSync(`${gateway.directory}/cache/other/b@2026-01-01.yang`, textOf('b'));
    const found = async (leaves) => {
      const device = await mounted(gateway, mute({ 'a.yang': textOf('a'), 'b.yang': textOf('b') }), leaves);
      return [await canWrite(gateway, device), await canWrite(gateway, device, 'b:x')];
    };
    expect([await found({}), await found({ 'schema-cache-directory': 'other' })]).toEqual([
      [true, false],
      [false, true],
    ]);
    expect((await gateway.putNode('n', 1, { 'schema-cache-directory': '../..' })).status).toBe(400);
  });

  it('may import a revision that only exists in another one', async () => {
    const text = textOf('a', 'leaf x { type inet:port-number; }').replace(
      'revision',
      'import ietf-inet-types { prefix inet; } revision',
    );
    const gateway = await testGateway({ 'schema-dir': scratch({ 'a.yang': text }) });
    const older = (xml) => xml.replace('inet-types&amp;revision=2013-07-15', 'inet-types&amp;revision=2010-09-24');
    const device = await mounted(gateway, mute({ 'a.yang': text }, older));
    expect(await canWrite(gateway, device)).toBe(true);
    expect((await gateway.get(nodeUrl(device.id))).text).toContain(
      '2010-09-24)ietf-inet-types","failure-reason":"missing-source"',
    );
  });
});

describe('a YANG library over HTTP', async () => {
  const gateway = await testGateway();

  async function web(answer) {
    const requests = [];
    const server = createServer(({ url, headers }, response) => {
      requests.push([url, headers.authorization && atob(headers.authorization.slice(6))]);
      const [status, text] = answer(url);
      response.writeHead(status).end(text);
    });
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    atEnd(() => server.close().closeAllConnections());
    return { url: `http://127.0.0.1:${server.address().port}`, requests };
  }

  const using = (url) => ({ 'yang-library': { 'yang-library-url': url, username: 'u', password: 'p4ss' }, ...QUICK });
  const listing = (schema) =>
    JSON.stringify({ 'ietf-yang-library:modules-state': { module: [{ name: 'a', revision: '2026-01-01', schema }] } });

  it('is read in XML and in the newer form, and gets its login; another host does not', async () => {
    const files = await web(() => [200, textOf('a')]);
    const module = `<module><name>a</name><revision>2026-01-01</revision><location>${files.url}/a</location></module>`;
    const library = await web(() => [
      200,
      `<yang-library><module-set><name>s</name>${module}</module-set></yang-library>`,
    ]);
    expect(
      await canWrite(gateway, await mounted(gateway, mute({ 'a.yang': textOf('a') }), using(`${library.url}/list`))),
    ).toBe(true);
    expect([library.requests, files.requests]).toEqual([[['/list', 'u:p4ss']], [['/a', undefined]]]);
  });

  it('is asked again after a failure, which the node reports meanwhile', async () => {
    let isUp = false;
    const library = await web((url) => (isUp ? [200, url === '/a' ? textOf('a') : listing('/a')] : [503, '']));
    const device = await mounted(gateway, mute({ 'a.yang': textOf('a') }), using(`${library.url}/list`));
    expect((await gateway.get(nodeUrl(device.id))).text).toContain(
      `the YANG library at ${library.url}: /list answered 503`,
    );
    isUp = true;
    await expect.poll(() => canWrite(gateway, device)).toBe(true);
  });

  it('cannot point at a file', async () => {
    const folder = scratch({ 'a.yang': textOf('a') });
    const library = await web(() => [200, listing(`file://${folder}/a.yang`)]);
    const { id } = await mounted(gateway, mute({ 'a.yang': textOf('a') }), using(library.url));
    expect((await gateway.get(nodeUrl(id))).text).toContain('not plain HTTP or HTTPS');
  });

  it.each(['ftp://127.0.0.1/', 'http://u:p4ss@127.0.0.1/', 'nonsense'])('is refused at %s', async (url) => {
    const reply = await gateway.putNode('n', 1, using(url));
    expect([errorOf(reply).status, reply.text.includes('p4ss')]).toEqual([400, false]);
  });
});

describe('reconnect-on-changed-schema', async () => {
  const gateway = await testGateway();
  const NOTIFYING = '<capability>urn:ietf:params:netconf:capability:notification:1.0</capability></capabilities>';
  const event = (name) =>
    `<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><eventTime>2026-01-01T00:00:00Z</eventTime><${name}/></notification>`;

  async function changing() {
    const state = { hasA: false, subscriptions: [] };
    const device = await mounted(
      gateway,
      {
        yang: scratch({ 'a.yang': textOf('a'), 'b.yang': textOf('b') }),
        hello: (xml) =>
          xml
            .replace('</capabilities>', NOTIFYING)
            .replace(state.hasA ? '' : /<capability>urn:a[^<]*<\/capability>/, ''),
        script(rpc) {
          if (rpc.operation.includes('<schemas/>')) return rpc.reply('<data/>');
          if (rpc.name !== 'create-subscription') return rpc.forward();
          rpc.reply('<ok/>');
          return state.subscriptions.push(rpc);
        },
      },
      { 'reconnect-on-changed-schema': true, ...QUICK },
    );
    await expect.poll(() => state.subscriptions.length).toBe(1);
    expect(await canWrite(gateway, device)).toBe(false);
    state.hasA = true;
    return { device, subscription: state.subscriptions[0] };
  }

  it('mounts again when the device says that its modules have changed', async () => {
    const { device, subscription } = await changing();
    subscription.send(event('netconf-capability-change'));
    await expect.poll(() => canWrite(gateway, device)).toBe(true);
  });

  it('notices a change that happened while nobody listened', async () => {
    const { device, subscription } = await changing();
    subscription.hangUp();
    await expect.poll(() => canWrite(gateway, device)).toBe(true);
  });
});
