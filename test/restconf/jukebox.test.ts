import { describe, expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { operationsOf, testGateway, XML } from '../support/gateway.ts';
import { JBOX, JUKEBOX_MODULES, jukeboxExamples, standardUrl } from '../support/jukebox.ts';

const gateway = await testGateway();
const RESTCONF = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf"';

describe.each(['candidate', 'running'])('the jukebox, on %s', async (target) => {
  jukeboxExamples(gateway, standardUrl((await mounted(gateway, { yang: JUKEBOX_MODULES, target })).url));
});

describe("RFC 8040's examples of discovery, operations and state", async () => {
  const device = await mounted(gateway, { yang: JUKEBOX_MODULES });
  const data = standardUrl(device.url);
  const operations = operationsOf(data);
  const lastRpc = () => device.take().at(-1);

  it('§3.1: host-meta, with no login', async () => {
    const reply = await fetch(`${gateway.url}/.well-known/host-meta`, { headers: { accept: 'application/xrd+xml' } });
    expect([reply.headers.get('content-type'), await reply.text()]).toEqual([
      'application/xrd+xml',
      '<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="/restconf"/></XRD>',
    ]);
    expect((await gateway.get('/.well-known/host-meta.json')).json).toEqual({
      links: [{ rel: 'restconf', href: '/restconf' }],
    });
  });

  it('B.1.1 and §3.3.3: the API resource', async () => {
    expect((await gateway.get('/restconf')).json).toEqual({
      'ietf-restconf:restconf': { data: {}, operations: {}, 'yang-library-version': '2019-01-04' },
    });
    expect((await gateway.get('/restconf', XML)).text).toBe(
      `<restconf ${RESTCONF}><data/><operations/><yang-library-version>2019-01-04</yang-library-version></restconf>`,
    );
    expect((await gateway.get('/restconf/yang-library-version', XML)).text).toBe(
      `<yang-library-version ${RESTCONF}>2019-01-04</yang-library-version>`,
    );
  });

  it('B.1.2, B.3.3 and §3.7: the library, and a module by the URL that it gives', async () => {
    const { json } = await gateway.get(`${data}/ietf-yang-library:modules-state?fields=module(name;revision;schema)`);
    const entry = json['ietf-yang-library:modules-state'].module.find(({ name }) => name === 'example-jukebox');
    expect(entry.revision).toBe('2016-08-15');
    const text = await gateway.get(entry.schema.replace(gateway.url, ''), { accept: 'application/yang' });
    expect([text.headers.get('content-type'), text.text]).toEqual([
      'application/yang',
      expect.stringMatching(/^module example-jukebox/),
    ]);
  });

  it.each([['/restconf/data'], [data]])('B.1.3: the capabilities under %s', async (root) => {
    const { json } = await gateway.get(`${root}/ietf-restconf-monitoring:restconf-state/capabilities`);
    expect(json['ietf-restconf-monitoring:capabilities'].capability).toEqual(
      expect.arrayContaining(
        ['defaults:1.0?basic-mode=explicit', 'with-defaults:1.0', 'depth:1.0', 'fields:1.0', 'yang-patch:1.0'].map(
          (name) => `urn:ietf:params:restconf:capability:${name}`,
        ),
      ),
    );
  });

  it('§3.3.2 and §4.4.2: the operations, and play', async () => {
    expect((await gateway.get(operations)).json['ietf-restconf:operations']).toMatchObject({
      'example-jukebox:play': [null],
    });
    expect((await gateway.get(operations, XML)).text).toContain(`<play ${JBOX}/>`);
    const input = { 'example-jukebox:input': { playlist: 'Foo-One', 'song-number': 2 } };
    expect((await gateway.send('POST', `${operations}/example-jukebox:play`, input)).status).toBe(204);
    expect(lastRpc()).toBe(`<play ${JBOX}><playlist>Foo-One</playlist><song-number>2</song-number></play>`);
    expect((await gateway.get(`${operations}/example-jukebox:play`)).status).toBe(405);
  });

  it('§3.6.1 to §3.6.3: input, output and errors of an RPC', async () => {
    const OPS = 'xmlns="https://example.com/ns/example-ops"';
    const reboot = (delay) =>
      gateway.send(
        'POST',
        `${operations}/example-ops:reboot`,
        `<input ${OPS}><delay>${delay}</delay><language>en-US</language></input>`,
      );
    expect((await reboot(600)).status).toBe(204);
    const refused = await reboot(-33);
    expect([refused.status, refused.headers.get('content-type')]).toEqual([400, 'application/yang-data+xml']);
    expect(refused.text).toContain('<error-tag>invalid-value</error-tag>');
    device.on('get-reboot-info', (rpc) =>
      rpc.reply(`<reboot-time ${OPS}>30</reboot-time><language ${OPS}>en-US</language>`),
    );
    expect((await gateway.send('POST', `${operations}/example-ops:get-reboot-info`)).json).toEqual({
      'example-ops:output': { 'reboot-time': 30, language: 'en-US' },
    });
    expect(lastRpc()).toBe(`<get-reboot-info ${OPS}/>`);
  });

  it('§3.6.1 and §3.6.2: actions', async () => {
    const ACTIONS = 'xmlns="https://example.com/ns/example-actions"';
    const eth0 = `${data}/example-actions:interfaces/interface=eth0`;
    expect((await gateway.send('POST', `${eth0}/reset`, { 'example-actions:input': { delay: 600 } })).status).toBe(204);
    expect(lastRpc()).toBe(
      `<action xmlns="urn:ietf:params:xml:ns:yang:1"><interfaces ${ACTIONS}><interface><name>eth0</name><reset><delay>600</delay></reset></interface></interfaces></action>`,
    );
    device.on('action', (rpc) => rpc.reply(`<last-reset ${ACTIONS}>2015-10-10T02:14:11Z</last-reset>`));
    expect((await gateway.send('POST', `${eth0}/get-last-reset-time`)).json).toEqual({
      'example-actions:output': { 'last-reset': '2015-10-10T02:14:11Z' },
    });
  });

  it('§3.3.1 and B.3.1: content=nonconfig is state data alone', async () => {
    const library = '<artist><name>a</name></artist><artist-count>42</artist-count><song-count>374</song-count>';
    device.on('get', (rpc) => rpc.reply(`<data><jukebox ${JBOX}><library>${library}</library></jukebox></data>`), 1);
    expect((await gateway.get(`${data}/example-jukebox:jukebox/library?content=nonconfig`, XML)).text).toBe(
      `<library ${JBOX}><artist-count>42</artist-count><song-count>374</song-count></library>`,
    );
  });

  it('B.3.9, §5.3 and §3.5.4: defaults', async () => {
    const eth1 = `${data}/example:interfaces/interface=eth1`;
    await gateway.send('PUT', eth1, { 'example:interface': [{ name: 'eth1' }] });
    const read = async (query) => (await gateway.get(eth1 + query)).json['example:interface'][0];
    expect(await read('')).toEqual({ name: 'eth1' });
    expect(await read('?with-defaults=report-all')).toEqual({ name: 'eth1', mtu: 1500 });
    expect(await read('?with-defaults=report-all-tagged')).toEqual({
      name: 'eth1',
      mtu: 1500,
      '@mtu': { 'ietf-netconf-with-defaults:default': true },
    });
    expect((await gateway.get(`${eth1}?with-defaults=report-all-tagged`, XML)).text).toContain(
      '<mtu xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0" wd:default="true">1500</mtu>',
    );
    expect((await gateway.get(`${eth1}/mtu`)).json).toEqual({ 'example:mtu': 1500 });
    expect((await gateway.get(`${eth1}2/mtu`)).status).toBe(404);
  });
});
