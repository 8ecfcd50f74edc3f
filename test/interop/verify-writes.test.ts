import { describe, expect, it } from 'vitest';
import { apply } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';

const yang = scratch({
  'box.yang': `module box {
    namespace "urn:box"; prefix box;
    import ietf-inet-types { prefix inet; }
    import ietf-yang-types { prefix yang; }
    import ietf-netconf-acm { prefix nacm; }
    import yuma-ncx { prefix ncx; }
    container box {
      leaf name { type string; }
      leaf size { type uint8; default 5; }
      leaf ratio { type decimal64 { fraction-digits 3; } }
      leaf options { type bits { bit a; bit b; } }
      leaf blob { type binary; }
      leaf mac { type yang:mac-address; }
      leaf since { type yang:date-and-time; }
      leaf prefix { type inet:ip-prefix; }
      leaf password { type string; ncx:password; }
      leaf pin { type string; nacm:default-deny-all; }
      leaf-list tag { type string; }
      choice way { leaf left { type empty; } leaf right { type empty; } }
      list peer {
        key address;
        leaf address { type inet:ip-address; }
        container timers { leaf hold { type uint8; default 90; } }
      }
    }
  }`,
});
const gateway = await testGateway();

const BOX = {
  name: ' padded ',
  size: 5,
  ratio: '1.500',
  options: 'b a',
  blob: 'YWJj'.repeat(40),
  mac: '02:00:00:00:00:AB',
  since: '2026-01-01T01:00:00+01:00',
  prefix: '2001:DB8::7/64',
  password: 'plain',
  pin: '1234',
  tag: ['b', 'a'],
  left: [null],
  peer: [{ address: '2001:DB8:0:0::1', timers: { hold: 90 } }],
};

describe.each(['running', 'candidate'])('netconfd with verify-writes, editing %s', async (target) => {
  const { port } = await netconfd({ modules: [`${yang}/box.yang`], target });
  const id = `netconfd-${port}`;
  const url = `${await gateway.mount(id, port, { 'verify-writes': true })}/box:box`;

  it.each([
    ['PUT', '', { box: BOX }],
    ['PATCH', '', { box: { size: 6, password: 'other', right: [null] } }],
    ['DELETE', '/size'],
    ['DELETE', '/password'],
    ['DELETE', '/tag=a'],
    ['PUT', '/peer=2001%3ADB8%3A%3A2', { peer: [{}] }],
    ['DELETE', ''],
  ])('raises no alarm for a %s of box%s', async (method, path, body?) => {
    const reply = await gateway.send(method, url + path, body);
    expect(reply.status, reply.text).toBeLessThan(300);
  });

  it('raises no alarm for an apply', async () => {
    const edit = [{ operation: 'replace', target: '/box:box', value: { box: BOX } }];
    const { statuses, text } = await apply(gateway, [{ node: [id], edit }]);
    expect(statuses, text).toEqual(['applied']);
    expect(await runningConfig(port)).toContain('padded');
  });
});
