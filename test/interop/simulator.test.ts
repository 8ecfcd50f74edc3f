import { expect, it } from 'vitest';
import { execute, startOfgate } from '../support/command.ts';
import { NETCONF, OF } from '../support/device.ts';
import { scratch } from '../support/gateway.ts';
import { ncclient } from '../support/peers.ts';

const port = Number((await startOfgate(['simulate', '--port', '0'], /port (\d+)/)).ready);
const inPort = (xml) =>
  `<capable-switch xmlns="${OF}"><resources><port><resource-id>eth1/3</resource-id>${xml}</port></resources></capable-switch>`;
const edit = (xml, session?) => [
  'edit_config',
  { target: 'candidate', config: `<config xmlns="${NETCONF}">${inPort(xml)}</config>` },
  session,
];
const setAdminState = (state, session?) =>
  edit(`<configuration><admin-state>${state}</admin-state></configuration>`, session);
const adminState = (source) => [
  'get_config',
  { source, filter: inPort('<configuration><admin-state/></configuration>') },
];
const CANDIDATE = { target: 'candidate' };
const summary = (results) => results.map(({ tag, xml }) => tag ?? />(up|down)</.exec(xml ?? '')?.[1] ?? 'ok');

it('lets ncclient lock, edit, validate, commit and discard', async () => {
  const results = await ncclient(
    port,
    ['lock', CANDIDATE],
    setAdminState('down'),
    adminState('candidate'),
    adminState('running'),
    ['validate', { source: 'candidate' }],
    ['commit'],
    ['get', { filter: inPort('<state><oper-state/></state>') }],
    setAdminState('up'),
    ['discard_changes'],
    adminState('candidate'),
    setAdminState('up'),
    ['commit'],
    ['unlock', CANDIDATE],
  );
  expect(summary(results).join(' ')).toBe('ok ok down up ok ok down ok ok down ok ok ok');
});

it('keeps to the locks of RFC 6241 §7.5 and §8.3.5', async () => {
  const results = await ncclient(
    port,
    ['lock', CANDIDATE],
    setAdminState('down'),
    ['lock', CANDIDATE, 'b'],
    setAdminState('up', 'b'),
    ['commit', {}, 'b'],
    ['unlock', CANDIDATE, 'b'],
    ['close_session'],
    [...adminState('candidate'), 'b'],
    setAdminState('down', 'b'),
    ['lock', CANDIDATE, 'b'],
    ['discard_changes', {}, 'b'],
  );
  expect(summary(results).join(' ')).toBe('ok ok lock-denied in-use in-use operation-failed ok up ok lock-denied ok');
  expect(results[2].info).toMatch(/session-id>[1-9]/);
});

it("gives ncclient OF-CONFIG's errors", async () => {
  expect(
    await ncclient(port, edit('<state><live>true</live></state>'), setAdminState('sideways'), edit('<nope/>')),
  ).toMatchObject([
    { type: 'application', tag: 'operation-not-supported' },
    { tag: 'invalid-value' },
    { tag: 'unknown-element' },
  ]);
});

it('serves its modules, and data that yanglint finds valid by them', async () => {
  const names = [
    'of-config1.1.1',
    'ietf-inet-types',
    'ietf-yang-types',
    'ietf-netconf-monitoring',
    'nc-notifications',
    'notifications',
  ];
  const [all, config, missing, ...modules] = await ncclient(
    port,
    ['get'],
    ['get_config', { source: 'running' }],
    ...['nope', ...names].map((identifier) => ['get_schema', { identifier }]),
  );
  expect(missing.tag).toBe('invalid-value');
  const unwrap = ({ xml }) => xml.replace(/^.*?<data[^>]*>|<\/data>$/gs, '');
  // libyang refuses the `when` rules of a DSA key, which depend on each other.
  const files = Object.fromEntries(
    names.map((name, index) => [`${name}.yang`, modules[index].xml.replace(/when "count\(.*?";/g, '')]),
  );
  const cwd = scratch({ ...files, 'data.xml': unwrap(all), 'config.xml': unwrap(config) });
  for (const type of ['data', 'config']) {
    expect(
      await execute(
        'yanglint',
        ['-t', type, `${names[0]}.yang`, `${names[3]}.yang`, `${names[4]}.yang`, `${type}.xml`],
        { cwd },
      ),
    ).toEqual({ code: 0, stdout: '', stderr: '' });
  }
  expect([all, config].map(({ xml }) => [xml.match(/<admin-state>/g).length, xml.includes('<flow-table>')])).toEqual([
    [48, true],
    [48, false],
  ]);
});

it('keeps to the confirmed commit of RFC 6241 §8.4', async () => {
  const confirmed = (session, more = {}) => ['commit', { confirmed: true, ...more }, session];
  const shown = [...adminState('running'), 'reader'];
  const results = await ncclient(
    port,
    ...[setAdminState('down'), confirmed('a'), shown, ['commit', {}, 'b'], ['cancel_commit'], shown],
    ...[setAdminState('down'), confirmed('a'), ['close_session'], shown],
    ...[setAdminState('down', 'b'), confirmed('b', { persist: 'token' }), ['close_session', {}, 'b'], shown],
    ...[['commit', { persist_id: 'token' }, 'c'], ['cancel_commit', {}, 'c'], shown],
    ...[setAdminState('up', 'c'), ['commit', {}, 'c']],
  );
  expect(summary(results).join(' ')).toBe(
    'ok ok down in-use ok up ok ok ok up ok ok ok down ok operation-failed down ok ok',
  );
});

it('tells ncclient which parameter it does not know', async () => {
  const rpc_command = `<commit xmlns="${NETCONF}"><confirm/></commit>`;
  const [{ tag, info }] = await ncclient(port, ['dispatch', { rpc_command }]);
  expect(tag).toBe('unknown-element');
  expect(info).toContain('<bad-element>confirm</bad-element>');
});
