import { expect, it } from 'vitest';
import { HAS_PUBLISHED, PUBLISHED } from '../../dev/lab/switches.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { execute } from '../support/command.ts';
import { mounted } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

const gateway = await testGateway();
const MODULES = HAS_PUBLISHED ? `${PUBLISHED}/yang/ietf` : packagePath('schemas/yang');

it.each([
  ['its own', '/restconf/data'],
  ["a mount's", (await mounted(gateway, { yang: KINDS })).url],
])('yanglint finds %s library and restconf-state valid', async (_, root) => {
  const names = [
    'ietf-yang-library:modules-state',
    'ietf-yang-library:yang-library',
    'ietf-restconf-monitoring:restconf-state',
  ];
  const data = Object.assign(
    {},
    ...(await Promise.all(names.map(async (name) => (await gateway.get(`${root}/${name}`)).json))),
  );
  const file = `${scratch({ 'data.json': JSON.stringify(data) })}/data.json`;
  const args = ['-y', '-t', 'data', '-p', MODULES, `${MODULES}/ietf-restconf-monitoring@2017-01-26.yang`, file];
  expect([Object.keys(data), await execute('yanglint', args)]).toEqual([names, { code: 0, stdout: '', stderr: '' }]);
});

it('yanglint reads our YIN as the same module', async () => {
  const cwd = scratch({
    'ext.yang':
      'module ext { namespace urn:ext; prefix e; extension plain; extension named { argument id; } extension long { argument text { yin-element true; } } }',
    'use.yang': `module use { yang-version 1.1; namespace urn:use; prefix u; import ext { prefix e; } revision 2026-01-01 { description "a < b\n & c"; }
      container c { e:plain; e:named "x"; e:long "y"; must "1 < 2" { error-message "no"; } presence p;
        list l { key k; unique v; leaf k { type string { pattern '"a"'; } } leaf v { when "../k"; type int8 { range 1..2; } default 1; } } }
      augment /u:c { anydata a; } rpc r { input { leaf i { type leafref { path /u:c/u:l/u:k; } } } } }`,
  });
  const { url } = await mounted(gateway, { yang: cwd });
  const { text } = await gateway.get(`${url.replace('/data/', '/modules/')}/use`, { accept: 'application/yin+xml' });
  const asYang = (file) => execute('yanglint', ['-p', cwd, '-f', 'yang', file]);
  const expected = await asYang(`${cwd}/use.yang`);
  expect([expected.code, await asYang(`${scratch({ 'use.yin': text })}/use.yin`)]).toEqual([0, expected]);
});
