import { describe, expect, it, vi } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { rpcErrorXml } from '../support/device.ts';
import { apply, lacking } from '../support/fleet.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { announcing, scripted, warningsOf, XNM } from '../support/scripted.ts';

const ROOT = 'http://yang.juniper.net/junos/conf/root';
const SYSTEM = 'http://yang.juniper.net/junos/conf/system';
const gateway = await testGateway();
const yang = scratch({
  'root.yang': `module root { namespace "${ROOT}"; prefix r;
    container configuration { leaf version { type string; } }
    rpc clear-log;
    rpc commit-configuration { input { leaf confirmed { type empty; } leaf confirm-timeout { type uint16; } } } }`,
  'system.yang': `module system { namespace "${SYSTEM}"; prefix s; import root { prefix r; }
    augment /r:configuration { container system { leaf host-name { type string; } leaf error { type empty; } } } }`,
});
const hello = announcing('http://xml.juniper.net/netconf/junos/1.0');

/** Has its configuration in one namespace, knows no other, and stamps it anew in each reply. */
function inOneNamespace(rpc) {
  if (rpc.name !== 'get-schema' && rpc.message.includes('yang.juniper.net'))
    return rpc.reply(rpcErrorXml('unknown-namespace'));
  const stamp = `xmlns:junos="http://xml.juniper.net/junos/21.4R0/junos" junos:commit-seconds="${rpc.id.slice(2)}"`;
  const request = rpc.message
    .replaceAll(`<configuration xmlns="${XNM}"`, `<configuration xmlns="${ROOT}"`)
    .replaceAll(`<system xmlns="${XNM}"`, `<system xmlns="${SYSTEM}"`);
  const respell = (xml) =>
    xml
      .replace(`<configuration xmlns="${ROOT}"`, `<configuration xmlns="${XNM}" ${stamp}`)
      .replace(` xmlns="${SYSTEM}"`, '');
  return rpc.forward(respell, request);
}

const junos = (options = {}) => scripted(gateway, { yang, hello, script: inOneNamespace, ...options });
const topOf = ({ url }) => `${url}/root:configuration`;
const name = (device, text, query = '') =>
  gateway.send('PUT', `${topOf(device)}/system:system${query}`, { system: { 'host-name': text, error: [null] } });
const nameOf = async (device) => (await gateway.get(`${topOf(device)}/system:system/host-name`)).json;
const device = await junos();
await name(device, 'r1');

describe('Junos with its configuration in one namespace', () => {
  it('is recognised', async () => {
    expect((await gateway.get(nodeUrl(device.id))).text).toContain('"ofgate:active-profile":"junos"');
  });

  it('is read by a filter, and a leaf named error is data', async () => {
    expect((await gateway.get(`${topOf(device)}/system:system`)).json).toEqual({
      'system:system': { 'host-name': 'r1', error: [null] },
    });
  });

  it("is read in each module's namespace in XML", async () => {
    expect((await gateway.get(topOf(device), XML)).text).toContain(`<system xmlns="${SYSTEM}"><host-name>r1<`);
  });

  it('is edited, and a value that looks like a declaration stays as it is', async () => {
    const own = await junos({
      script: (rpc) => (rpc.name === 'edit-config' ? rpc.reply('<ok/>') : inOneNamespace(rpc)),
    });
    await name(own, `<a xmlns="${ROOT}">`);
    expect(own.take().join()).toMatch(new RegExp(`<configuration xmlns="${XNM}">.*&lt;a xmlns="${ROOT}"`));
  });

  it('shows in a dry run what it would be sent', async () => {
    expect((await name(device, 'r2', '?dry-run=true')).text).toContain(`<configuration xmlns=\\"${XNM}\\">`);
  });

  it('shows its stamps in a read, and is not sent them back', async () => {
    const { text } = await gateway.get(`${topOf(device)}?content=config`, XML);
    expect(text).toContain('junos:commit-seconds=');
    device.take();
    expect((await gateway.send('PUT', topOf(device), text)).status).toBe(204);
    expect(device.take().join()).not.toContain('commit-seconds');
  });

  it('is rolled back by an edit, though its stamps have changed', async () => {
    const unconfirming = { hello: (xml) => lacking('confirmed-commit')(hello(xml)) };
    const [own, other] = await Promise.all([junos(unconfirming), junos(unconfirming)]);
    await name(own, 'before');
    own.take();
    other.on('commit', async (rpc) => {
      await vi.waitUntil(() => own.rpcs.some((sent) => sent.name === 'commit'), 60_000);
      rpc.reply(rpcErrorXml('operation-failed'));
    });
    const value = { configuration: { 'system:system': { 'host-name': 'after' } } };
    const edit = { operation: 'replace', target: '/root:configuration', value };
    const { of } = await apply(
      gateway,
      [own, other].map(({ id }) => ({ node: id, edit })),
    );
    expect(of[own.id].status).toBe('rolled-back');
    expect(await nameOf(own)).toEqual({ 'system:host-name': 'before' });
  });
});

it("Junos that is set to use its modules' namespaces is sent those", async () => {
  const script = (rpc) =>
    rpc.message.includes('<version/>') ? rpc.reply(`<data><configuration xmlns="${ROOT}"/></data>`) : rpc.forward();
  const compliant = await junos({ script });
  await name(compliant, 'r3');
  expect(await nameOf(compliant)).toEqual({ 'system:host-name': 'r3' });
});

describe("Junos's own verdicts", () => {
  const invoke = (rpc, input?) => gateway.send('POST', `${operationsOf(device.url)}/root:${rpc}`, input && { input });
  const engine = (content) => `<routing-engine><name>re</name>${content}</routing-engine>`;
  const COMMITTED = `<commit-results>${engine('<commit-success/>')}</commit-results>`;

  it('commit-success is a success', async () => {
    device.answer('commit', COMMITTED);
    expect((await name(device, 'r1')).status).toBe(204);
  });

  it('an error of one routing engine is an error, with its place', async () => {
    const error = `<xnm:error xmlns:xnm="${XNM}"><edit-path>[edit system]</edit-path><message>\nno room\n</message></xnm:error>`;
    device.answer('commit', `<commit-results>${engine('<commit-success/>')}${engine(error)}</commit-results>`);
    expect(errorOf(await name(device, 'r1'))['error-message']).toBe('[edit system]: no room');
  });

  it('an xnm:warning becomes a Warning', async () => {
    device.answer('clear-log', `<xnm:warning xmlns:xnm="${XNM}"><message>no log</message></xnm:warning>`);
    expect(warningsOf(await invoke('clear-log'))).toEqual(['the device warns: no log']);
  });

  it('an empty reply to an RPC is a success with a Warning', async () => {
    device.answer('clear-log', '');
    const reply = await invoke('clear-log');
    expect(reply.status).toBe(204);
    expect(warningsOf(reply)).toEqual([expect.stringContaining('empty reply')]);
  });

  it('a confirmed commit-configuration keeps edits out for its minutes, until it is confirmed', async () => {
    device.on('commit-configuration', (rpc) => rpc.reply(COMMITTED));
    await invoke('commit-configuration', { confirmed: [null], 'confirm-timeout': 2 });
    const later = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
    expect((await name(device, 'r1').finally(() => later.mockRestore())).status).toBe(409);
    await invoke('commit-configuration');
    expect((await name(device, 'r1')).status).toBe(204);
  });
});
