import { beforeEach, describe, expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { changeStream, changesIn, nodeIdentifier, sse } from '../support/listeners.ts';
import { moduleText } from '../support/schema.ts';

const gateway = await testGateway();
const model = (type) =>
  moduleText(
    'net',
    `import kinds { prefix kinds; } import ietf-inet-types { prefix inet; } import ietf-yang-types { prefix yang; }
     identity fast { base kinds:kind; }
     container net {
       list peer {
         key address; ordered-by user;
         leaf address { ${type('inet:ip-address')} } leaf note { type string; } action reset;
         list station { key mac; leaf mac { ${type('yang:mac-address')} } leaf note { type string; } }
       }
       list vlan { key id; leaf id { ${type('uint16')} } leaf note { type string; } leaf-list port { ${type('uint8')} } }
       leaf native { type leafref { path "../vlan/id"; } }
       leaf-list server { ${type('inet:host')} }
       leaf mac { ${type('yang:mac-address')} }
       leaf subnet { ${type('inet:ipv4-prefix')} }
       leaf best { type leafref { path "../peer/address"; } }
       list badge { key mac; leaf mac { type yang:mac-address { pattern '[0-9A-F:]*'; } } }
       list class { key kind; leaf kind { type identityref { base kinds:kind; } } }
     }
     rpc echo { input { anydata data; } output { anydata data; } }`,
  );
const KINDS = { 'kinds.yang': moduleText('kinds', 'identity kind; identity slow { base kind; }') };
const typed = scratch({ ...KINDS, 'net.yang': model((name) => `type ${name};`) });
const untyped = scratch({ ...KINDS, 'net.yang': model((name) => `type string; /* ${name} */`) });

/** A device that serves the standard types, but keeps and compares their values as plain strings. */
async function textKeeping() {
  const withTypes = (xml) => xml.replace(/type string; \/\* (\S+) \*\//g, 'type $1;');
  let running = '';
  const script = (rpc) =>
    rpc.forward((xml) => {
      if (rpc.name === 'get-config') running = /<net .*<\/net>/s.exec(xml)?.[0];
      return withTypes(xml);
    });
  const device = await mounted(gateway, { yang: untyped, target: 'running', script });
  const at = `${device.url}/net:net`;
  const config = (content) =>
    `<config><net xmlns="urn:net" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="replace">${content}</net></config>`;
  return Object.assign(device, {
    at,
    /** Goes past the gateway's own spelling. */
    async set(content) {
      device.on(
        'edit-config',
        (rpc) => rpc.forward(undefined, rpc.message.replace(/<config>.*<\/config>/s, config(content))),
        1,
      );
      await gateway.send('PATCH', at, { net: {} });
      device.take();
    },
    async held() {
      await gateway.get(`${at}?content=config`);
      return running.replace(/^<net [^>]*>|<\/net>$/g, '');
    },
  });
}

const PEER =
  '<peer><address>2001:DB8:0:0:0:0:0:1</address><note>a</note><station><mac>00:00:5E:00:53:AF</mac></station></peer>';
const OTHERS = '<server>NTP.Example.COM</server><mac>00:00:5E:00:53:01</mac><subnet>192.0.2.1/24</subnet>';
const [device, refusing, canonical] = await Promise.all([
  textKeeping(),
  textKeeping(),
  mounted(gateway, { yang: typed, target: 'running' }),
]);
const { at } = device;
const patch = (url, edit) => {
  const body = { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit: [{ 'edit-id': 'only', ...edit }] } };
  return gateway.send('PATCH', url, body, { 'content-type': 'application/yang-patch+json' });
};

describe('a device that keeps another spelling than the canonical one', () => {
  beforeEach(() => device.set(PEER + OTHERS));

  describe.each(['2001:db8::1', '2001:0DB8::01', '2001:DB8:0:0:0:0:0:1'])('asked for %s', (address) => {
    const peer = `${at}/peer=${address}`;

    it('shows the entry, in canonical form', async () => {
      expect((await gateway.get(peer)).json).toEqual({
        'net:peer': [{ address: '2001:db8::1', note: 'a', station: [{ mac: '00:00:5e:00:53:af' }] }],
      });
    });

    it('replaces the entry, and gets no twin', async () => {
      expect((await gateway.send('PUT', peer, { peer: [{ address: '2001:db8:0::1' }] })).status).toBe(204);
      expect(await device.held()).toBe(`<peer><address>2001:DB8:0:0:0:0:0:1</address></peer>${OTHERS}`);
    });

    it('refuses to create the entry again', async () => {
      expect((await gateway.send('POST', at, { peer: [{ address }] })).status).toBe(409);
    });

    it('merges into the entry from its parent', async () => {
      await gateway.send('PATCH', at, { net: { peer: [{ address, note: 'b' }] } });
      expect(await device.held()).toBe(PEER.replace('>a<', '>b<') + OTHERS);
    });

    it.each(['delete', 'remove'])('loses the entry by %s', async (operation) => {
      await patch(at, { operation, target: `/peer=${address}` });
      expect(await device.held()).toBe(OTHERS);
    });

    it('places a new entry, in canonical form, before it', async () => {
      const value = { peer: [{ address: '2001:DB8::2' }] };
      await patch(at, {
        operation: 'insert',
        target: '/peer=2001:DB8::2',
        where: 'before',
        point: `/peer=${address}`,
        value,
      });
      expect(await device.held()).toBe(`<peer><address>2001:db8::2</address></peer>${PEER}${OTHERS}`);
    });

    it('gets a leafref in the spelling of its target', async () => {
      await gateway.send('PUT', `${at}/best`, { best: address });
      expect(await device.held()).toContain('<best>2001:DB8:0:0:0:0:0:1</best>');
    });
  });

  it('shows an entry below two such keys', async () => {
    expect((await gateway.get(`${at}/peer=2001:db8::1/station=00:00:5e:00:53:af`)).status).toBe(200);
  });

  it("has an action invoked in the entry's spelling", async () => {
    device.on('action', (rpc) => rpc.reply('<ok/>'), 1);
    await gateway.send('POST', `${at}/peer=2001:db8::1/reset`);
    expect(device.take().at(-1)).toContain('<address>2001:DB8:0:0:0:0:0:1</address><reset/>');
  });

  it.each([
    ['007', '/vlan=7', ''],
    ['+7', '/vlan=7/note', '<vlan><id>+7</id></vlan>'],
  ])('with the integer key %s loses %s by remove', async (id, target, left) => {
    await device.set(`<vlan><id>${id}</id><note>a</note></vlan>${OTHERS}`);
    await patch(at, { operation: 'remove', target });
    expect(await device.held()).toBe(left + OTHERS);
  });

  describe('with the integer key 007', () => {
    const vlan = (note) => `<vlan><id>007</id><note>${note}</note></vlan>`;
    beforeEach(() => device.set(vlan('a') + OTHERS));

    it('shows the entry as 7', async () => {
      expect((await gateway.get(`${at}/vlan=7`)).json).toEqual({ 'net:vlan': [{ id: 7, note: 'a' }] });
    });

    it.each([
      ['PUT', '/vlan=7', { vlan: [{ id: 7, note: 'b' }] }],
      ['PATCH', '', { net: { vlan: [{ id: 7, note: 'b' }] } }],
    ])('gets no twin from a %s', async (method, path, body) => {
      await gateway.send(method, at + path, body);
      expect(await device.held()).toBe(vlan('b') + OTHERS);
    });

    it('refuses to create the entry again', async () => {
      expect((await gateway.send('POST', at, { vlan: [{ id: 7 }] })).status).toBe(409);
    });

    it('is sent a leafref to the entry in its own spelling', async () => {
      await gateway.send('PUT', `${at}/native`, { native: 7 });
      expect(await device.held()).toContain('<native>007</native>');
    });

    it('gets such a leafref back when an apply is undone', async () => {
      await device.set(`${vlan('a')}<native>007</native>`);
      const edit = { operation: 'delete', target: '/net/native' };
      await refusing.set(`${vlan('a')}<native>007</native>`);
      refusing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
      const { of } = await apply(
        gateway,
        [device, refusing].map(({ id }) => ({ node: id, edit })),
      );
      expect(of[device.id].status).toBe('rolled-back');
    });
  });

  describe('with a long list whose keys were all found to be canonical', async () => {
    const long = await textKeeping();
    const many = Array.from({ length: 101 }, (_, index) => `<vlan><id>${100 + index}</id></vlan>`).join('');
    beforeEach(async () => {
      await long.set(many);
      await gateway.get(`${long.at}/vlan=1`);
    });

    it('loses by remove an entry that has since come as 007', async () => {
      await long.set(`<vlan><id>007</id></vlan>${many}`);
      await patch(long.at, { operation: 'remove', target: '/vlan=7' });
      expect(await long.held()).toBe(many);
    });

    it('gets no twin in a leaf-list inside an entry', async () => {
      const held = `<vlan><id>7</id><port>05</port></vlan>${many}`;
      await long.set(held);
      await gateway.send('PATCH', `${long.at}/vlan=7`, { vlan: [{ id: 7, port: [5] }] });
      expect(await long.held()).toBe(held);
    });
  });

  it('loses an entry of a leaf-list', async () => {
    await gateway.send('DELETE', `${at}/server=ntp.example.com`);
    expect(await device.held()).not.toContain('<server>');
  });

  it('gets no twin from an edit of many entries', async () => {
    const peer = Array.from({ length: 120 }, (_, index) => ({ address: `2001:db8::${index + 1}` }));
    await gateway.send('PATCH', at, { net: { peer } });
    expect((await device.held()).match(/<peer>/g)).toHaveLength(120);
  });

  it('loses just the twin that is named', async () => {
    const twin = '<peer><address>2001:db8::1</address></peer>';
    await device.set(twin + PEER);
    await gateway.send('DELETE', `${at}/peer=2001:DB8:0:0:0:0:0:1`);
    expect(await device.held()).toBe(twin);
  });

  it.each(['json', 'xml'])('is unchanged when what was read as %s is written back', async (encoding) => {
    const type = `application/yang-data+${encoding}`;
    const { text } = await gateway.get(at, { accept: type });
    expect((await gateway.send('PUT', at, text, { 'content-type': type })).status).toBe(204);
    expect(await device.held()).toBe(PEER + OTHERS);
  });

  it('shows no change in a dry run of another spelling', async () => {
    const { json } = await gateway.send('PUT', `${at}/mac?dry-run=true`, { mac: '00:00:5e:00:53:01' });
    expect(json['ofgate:dry-run'].change ?? []).toEqual([]);
  });

  it('gets other host bits in a leaf', async () => {
    await gateway.send('PUT', `${at}/subnet`, { subnet: '192.0.2.2/24' });
    expect(await device.held()).toContain('<subnet>192.0.2.2/24</subnet>');
  });

  it.each([
    { operation: 'delete', target: '/net:net/peer=2001:db8::1' },
    { operation: 'replace', target: '/net:net/subnet', value: { subnet: '192.0.2.2/24' } },
  ])('has its own spelling again when an apply to $target is undone', async (edit) => {
    await refusing.set(PEER + OTHERS);
    refusing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
    const { of } = await apply(gateway, [{ node: [device.id, refusing.id], edit }]);
    expect(of[device.id].status).toBe('rolled-back');
    expect(await device.held()).toBe(PEER + OTHERS);
  });

  it('has its changes streamed to a listener who names the entry in a third spelling', async () => {
    const entry = `${nodeIdentifier(device.id)}/yang-ext:mount/net:net/peer[address='2001:0db8::1']`;
    const listener = await sse(`${gateway.url}/rests/streams/json/${await changeStream(gateway, entry)}`);
    await gateway.send('PUT', `${at}/peer=2001:db8::1/note`, { note: 'changed' });
    const [change] = changesIn(await listener.next('changed"}'));
    listener.close();
    expect(change.path).toContain("/peer[address='2001:db8::1']/note");
  });

  it('has the ETag of the canonical spelling', async () => {
    const before = (await gateway.get(`${at}/mac`)).headers.get('etag');
    expect(before).toMatch(/^"/);
    await device.set('<mac>00:00:5e:00:53:01</mac>');
    expect((await gateway.get(`${at}/mac`)).headers.get('etag')).toBe(before);
  });

  it('is asked only for the keys of a list that lacks the entry', async () => {
    expect((await gateway.get(`${at}/peer=2001:db8::9`)).status).toBe(404);
    expect(device.take().map((xml) => /<peer>.*<\/peer>/.exec(xml)[0])).toEqual([
      '<peer><address>2001:db8::9</address></peer>',
      '<peer><address/></peer>',
    ]);
  });

  it('is asked once for an IPv4 address, which has one spelling', async () => {
    await gateway.get(`${at}/peer=192.0.2.1`);
    expect(device.takeNames()).toEqual(['get']);
  });
});

describe('a device that keeps canonical forms', () => {
  const net = `${canonical.url}/net:net`;

  it('shows an entry at the URL that created it, in one RPC', async () => {
    const url = `${net}/peer=2001:DB8:0::1`;
    expect((await gateway.send('PUT', url, { peer: [{}] })).status).toBe(201);
    canonical.take();
    expect((await gateway.get(url)).json).toEqual({ 'net:peer': [{ address: '2001:db8::1' }] });
    expect(canonical.takeNames()).toEqual(['get']);
  });

  it('has a long list searched for other spellings of an integer only once', async () => {
    await gateway.send('PATCH', net, { net: { vlan: Array.from({ length: 120 }, (_, id) => ({ id })) } });
    await gateway.get(`${net}/vlan=500`);
    canonical.take();
    await gateway.get(`${net}/vlan=501`);
    expect(canonical.takeNames()).toEqual(['get']);
  });

  it('gives a Location that fits a pattern which forbids the canonical form', async () => {
    const { headers } = await gateway.send('POST', net, { badge: [{ mac: '00:00:5E:00:53:AF' }] });
    expect(decodeURIComponent(headers.get('location'))).toContain('badge=00:00:5E:00:53:AF');
  });

  it("declares the prefix of an identity in an error's path", async () => {
    const { text } = await gateway.get(`${net}/class=kinds:slow`, XML);
    expect(text).toContain('xmlns:kinds="urn:kinds"');
  });

  it('clears the host bits of a prefix', async () => {
    await gateway.send('PUT', `${net}/subnet`, { subnet: '192.0.2.1/24' });
    expect((await gateway.get(`${net}/subnet`)).json).toEqual({ 'net:subnet': '192.0.2.0/24' });
  });

  it("has typed anydata in an RPC's input and output", async () => {
    const data = { net: { class: [{ kind: 'net:fast' }] } };
    canonical.on(
      'echo',
      (rpc) => rpc.reply(`<data xmlns="urn:net">${/<net>.*<\/net>/.exec(rpc.operation)[0]}</data>`),
      1,
    );
    const { json } = await gateway.send('POST', `${operationsOf(canonical.url)}/net:echo`, { input: { data } });
    expect(canonical.take().at(-1)).toContain('<kind xmlns:net="urn:net">net:fast</kind>');
    expect(json).toEqual({ 'net:output': { data } });
  });
});
