import { expect, it } from 'vitest';
import { OFGATE } from '../../dev/lab/processes.ts';
import { execute, ofgate } from '../support/command.ts';
import { closedPort, mounted, mountedLinc } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';
import { refusedAmong, typeErrors, typesOf } from '../support/types.ts';

const gateway = await testGateway();
const typesOfNode = (id) => typesOf('--node', id, '--url', gateway.url);

it("honours a mount's features, deviations and submodules, and leaves out what it only imports", async () => {
  const yang = scratch({
    'a.yang': moduleText(
      'a',
      `import lib { prefix lib; } include part; revision 2026-01-01; feature on; feature off;
       container c {
         leaf yes { if-feature on; type lib:t; } leaf no { if-feature off; type string; }
         leaf gone { type string; } leaf changed { type string; }
       }`,
    ),
    'part.yang': 'submodule part { yang-version 1.1; belongs-to a { prefix a; } leaf sub { type string; } }',
    'lib.yang': moduleText('lib', 'typedef t { type uint8; } leaf unused { type string; }'),
    'd.yang': moduleText(
      'd',
      `import a { prefix a; } revision 2026-01-01;
       deviation /a:c/a:gone { deviate not-supported; }
       deviation /a:c/a:changed { deviate replace { type boolean; } }`,
    ),
  });
  const capability = [
    'urn:a?module=a&revision=2026-01-01&features=on&deviations=d',
    'urn:d?module=d&revision=2026-01-01',
  ];
  const { id } = await mounted(gateway, { yang }, { 'yang-module-capabilities': { override: true, capability } });
  const right = ['{ "a:c": { yes: 1, changed: true }, "a:sub": "" }'];
  const wrong = [...['no', 'gone', 'changed'].map((leaf) => `{ "a:c": { ${leaf}: "" } }`), '{ "lib:unused": "" }'];
  const assign = (value) => `{ const v: Data = ${value}; }`;
  const files = { 'model.ts': await typesOfNode(id) };
  expect(
    await refusedAmong([...right, ...wrong].map(assign), "import type { Data } from './model.js';", files),
  ).toEqual(wrong.map(assign));
});

it.each([
  ['the simulator', () => mounted(gateway)],
  ['a switch that serves no YANG', () => mountedLinc(gateway, {}, { queues: false })],
])('gives types that all the data of %s fits', async (_, mount) => {
  const { id, url } = await mount();
  const [all, config] = [await gateway.get(url), await gateway.get(`${url}?content=config`)];
  expect([all.text, config.text]).toEqual([expect.stringContaining('"oper-state"'), expect.stringContaining('"port"')]);
  const use = `import type { Data } from './model.js';
    import type { OfConfigModel } from 'ofgate/client';
    export const live: Data[] = [${all.text}, ${config.text}];
    export const shipped: OfConfigModel['data'][] = [${all.text}, ${config.text}];`;
  expect(await typeErrors({ 'model.ts': await typesOfNode(id), 'use.ts': use })).toBe('');
});

it('fails in one line if the node cannot be read', async () => {
  const closed = await closedPort();
  await gateway.putNode('down', closed);
  const { id } = await mounted(gateway, {}, { schemaless: true });
  const cases = [
    ['nobody', gateway.url, 'node=nobody: there is no such node'],
    ['down', gateway.url, 'down is not connected'],
    [id, gateway.url, 'has no YANG modules'],
    ['sw1', `http://127.0.0.1:${closed}`, `http://127.0.0.1:${closed}: the connection was refused`],
    ['sw1', gateway.url.replace('//', '//admin:hunter2@'), 'with no login in it'],
  ];
  for (const [node, url, message] of cases) {
    const { code, stdout, stderr } = await ofgate('yang', 'types', '--node', node, '--url', url);
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^ofgate: (?!.*hunter2).*\n$/)]);
    expect(stderr).toContain(message);
  }
});

it('logs in with OFGATE_ADMIN_PASSWORD', async () => {
  const { id } = await mounted(gateway);
  const args = [OFGATE, 'yang', 'types', '--node', id, '--url', gateway.url];
  const { code, stderr } = await execute(process.execPath, args, { env: { OFGATE_ADMIN_PASSWORD: 'hunter2' } });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^ofgate: (?!.*hunter2).*(log ?in|password)/)]);
});
