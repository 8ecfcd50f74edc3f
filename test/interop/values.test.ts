import { describe, expect, it } from 'vitest';
import { execute } from '../support/command.ts';
import { scratch, testGateway, XML } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { compileFiles, fromJson, fromXml, moduleText, toJson, toXml } from '../support/schema.ts';

const yang = scratch({
  'acme-system.yang': moduleText(
    'acme-system',
    `import ietf-inet-types { prefix inet; } import ietf-yang-types { prefix yang; }
     container system {
       leaf secret { type string; }
       list peer { key address; leaf address { type inet:ip-address; } leaf port { type uint16; } }
       leaf-list address { type inet:ipv6-address; }
       leaf-list path { type yang:xpath1.0; }
     }`,
  ),
});
// netconfd does not start with a module that has anydata.
const holder = scratch({ 'holder.yang': moduleText('holder', 'anydata extra;') });
const MODULE = `${yang}/acme-system.yang`;
const system = (content) => `<system xmlns="urn:acme-system">${content}</system>`;

describe('netconfd', async () => {
  const PEER = '<peer><address>2001:DB8:0::1</address><port>1</port></peer>';
  const [device, gateway] = await Promise.all([netconfd({ modules: [MODULE], startup: system(PEER) }), testGateway()]);
  const url = await gateway.mount('sw', device.port);
  const rules = `${url}/ietf-netconf-acm:nacm/rule-list=guests`;
  const rule = { name: 'hide', path: '/acme-system:system/secret', action: 'deny' };

  it('takes a NACM rule with a path', async () => {
    const reply = await gateway.send('PUT', rules, { 'rule-list': [{ group: ['guests'], rule: [rule] }] });
    expect(reply.text).toBe('');
  });

  it('shows the path with module names in JSON', async () => {
    expect((await gateway.get(`${rules}/rule=hide?content=config`)).json['ietf-netconf-acm:rule']).toMatchObject([
      rule,
    ]);
  });

  it('takes back the rule as it was read in XML', async () => {
    const { text } = await gateway.get(`${rules}?content=config`, XML);
    expect(text).toContain('xmlns:acme-system="urn:acme-system">/acme-system:system/acme-system:secret<');
    expect((await gateway.send('PUT', rules, text, { 'content-type': XML.accept })).status).toBe(204);
  });

  it('replaces an entry that it spells otherwise', async () => {
    await gateway.send('PUT', `${url}/acme-system:system/peer=2001:db8::1`, { peer: [{ port: 2 }] });
    expect((await runningConfig(device.port)).match(/<peer>.*<\/peer>/)[0]).toBe(PEER.replace('>1<', '>2<'));
  });

  it('deletes that entry', async () => {
    await gateway.send('DELETE', `${url}/acme-system:system/peer=2001:0db8::1`);
    expect(await runningConfig(device.port)).not.toContain('<peer>');
  });
});

describe('yanglint', async () => {
  const schema = await compileFiles(yang, holder);
  const inJson = async (xml) => {
    const file = `${scratch({ 'data.xml': xml })}/data.xml`;
    const { stdout, stderr } = await execute('yanglint', [
      '-t',
      'getconfig',
      '-f',
      'json',
      MODULE,
      `${holder}/holder.yang`,
      file,
    ]);
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  };
  const path = (text) => `<path xmlns:a="urn:acme-system">${text}</path>`;

  it.each([
    ['addresses', '<address>2001:DB8:0:0:1:0:0:1</address><address>::FFFF:C000:201</address>'],
    ['a path', path(`/a:system/a:peer[a:address='x' or a:port=1]/a:port`)],
    ['a union of paths', path('/a:system/a:secret | /a:system/a:peer')],
  ])('has the same JSON for %s', async (_, content) => {
    const json = JSON.parse(toJson(schema, fromXml(schema, system(content))));
    expect(json).toEqual(await inJson(system(content)));
    expect(await inJson(toXml(schema, fromJson(schema, json)))).toEqual(json);
  });

  it('has the same JSON for anydata', async () => {
    const xml = `<extra xmlns="urn:holder">${system('<peer><address>192.0.2.1</address><port>1</port></peer>')}</extra>`;
    expect(JSON.parse(toJson(schema, fromXml(schema, xml)))).toEqual(await inJson(xml));
  });
});
