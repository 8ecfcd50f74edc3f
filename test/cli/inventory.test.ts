import { generateKeyPairSync } from 'node:crypto';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { Gateway } from '../../src/client/index.ts';
import { cli } from '../support/cli.ts';
import { closedPort, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { addToken, addUser } from '../support/users.ts';

const gateway = await testGateway({ 'allowed-networks': '127.0.0.0/8' });
const port = await closedPort();
vi.stubEnv('XDG_CONFIG_HOME', scratch());
await cli(`login ${gateway.url}`, { input: 'admin' });
await cli('credential set lab --username admin', { input: 'admin' });
await cli(`jump-host set bastion --host 127.0.0.1 --port ${port} --credential lab`);

const importing = (content, flags = '', name = 'nodes.csv') =>
  cli(`node import ${scratch({ [name]: content })}/${name} --credential lab${flags}`);
const nodes = async () => JSON.parse((await cli('node list -o json')).stdout);
const labelsOf = async (id) =>
  Object.fromEntries(
    (await nodes())
      .find((node) => node.id === id)
      .label.filter(({ name }) => !name.startsWith('ofgate/'))
      .map(({ name, value }) => [name, value]),
  );
/** What a dry run would add, as the values of each node. */
async function plannedBy(content, name?) {
  const { stdout, stderr } = await importing(content, ' --dry-run -o json', name);
  if (!stdout) throw new Error(stderr);
  const valuesOf = (change) =>
    Object.fromEntries(change.filter(({ name }) => name !== 'credential').map(({ name, after }) => [name, after]));
  return Object.fromEntries(JSON.parse(stdout).map(({ node, change }) => [node, valuesOf(change)]));
}
const TWO = `id,host,port,site\na,127.0.0.1,${port},ams\nb,127.0.0.1,${port},fra\n`;

beforeEach(() => gateway.send('DELETE', `${TOPOLOGY}/node`));

describe('a spreadsheet', () => {
  const PLAIN = 'id,host,port,rack-name\r\n007,127.0.0.1,830,Zürich – 1\r\n';
  it.each([
    ['semicolons', PLAIN.replaceAll(',', ';')],
    ['a line sep=', `sep=|\r\n${PLAIN.replaceAll(',', '|')}`],
    ['a byte-order mark', `\uFEFF${PLAIN}`],
    ['tabs in UTF-16', Buffer.from(`\uFEFF${PLAIN.replaceAll(',', '\t')}`, 'utf16le')],
    ['Windows-1252', Buffer.from(PLAIN.replace('–', '\x96'), 'latin1')],
    ['a title and empty rows', `Our switches, by ID,,\r\n,,,\r\n\r\n${PLAIN},,,\r\n`],
    ['capitals and spaces in the header', PLAIN.replace('id,host,port,rack-name', ' ID , Host,PORT,Rack Name')],
  ])('is read with %s', async (_, content) => {
    expect(await plannedBy(content)).toEqual({ '007': { host: '127.0.0.1', port: '830', 'rack-name': 'Zürich – 1' } });
  });

  it('has each fault named by row and column, and none of its rows stored', async () => {
    const { stderr } = await importing(
      `Title\nid,host,port,via\nok,127.0.0.1,${port},\n\nx,no host,99999,bastoin\nok,127.0.0.1,,,stray\n`,
    );
    expect(stderr.split('\n').map((line) => line.replace(/^.*nodes.csv:? /, ''))).toEqual([
      'row 5, column B (host): "no host" is not an address or a host name',
      'row 5, column C (port): "99999" is not a port from 1 to 65535',
      'row 5, column D (via): there is no jump host "bastoin"; did you mean "bastion"?',
      'row 6, column A (id): "ok" is also in row 3, column A (id)',
      'row 6, column E: "stray" has no heading above it',
      'has 5 faults; nothing was changed',
      '',
    ]);
    expect(await nodes()).toEqual([]);
  });

  it('has a port refused that could be 22 or 22000', async () => {
    expect((await importing('id;host;port\na;127.0.0.1;22.000\n')).stderr).toContain('"22.000" is not a port');
  });

  it('cannot turn passwords into labels', async () => {
    expect(await importing('id,host,SSH Password\na,127.0.0.1,hunter2\n')).toMatchObject({
      code: 1,
      stderr: expect.not.stringContaining('hunter2'),
    });
  });

  it.each(['TACACS key', 'snmp_community_ro', 'apiKey', 'psk'])('cannot make a label of %s', async (heading) => {
    expect((await importing(`id,host,${heading}\na,127.0.0.1,hunter2\n`)).stderr).toContain('every user can read');
  });

  it('is stored in batches, which end at the first that is refused', async () => {
    const rows = `${TWO}${'c'.repeat(3000)},127.0.0.1,${port},fra\n`;
    expect((await importing(rows, ' --batch 2')).code).toBe(2);
    expect((await nodes()).map(({ id }) => id)).toEqual(['a', 'b']);
  });

  it('changes nothing the second time', async () => {
    await importing(TWO);
    expect((await importing(TWO)).stderr).toBe('0 added, 0 changed, 0 removed, 2 unchanged\n');
  });

  it("keeps a node's other settings and labels, and its shape", async () => {
    const connection = { host: '127.0.0.2', port, 'keepalive-delay': 7 };
    await gateway.send('PUT', nodeUrl('a'), {
      node: [{ 'node-id': 'a', credential: 'lab', 'netconf-node': connection, label: [{ name: 'own', value: 'x' }] }],
    });
    await importing(TWO);
    const { json } = await gateway.get(`${nodeUrl('a')}?content=config`);
    expect(json['network-topology:node'][0]['netconf-node-topology:netconf-node']).toEqual({
      ...connection,
      host: '127.0.0.1',
    });
    expect(await labelsOf('a')).toEqual({ own: 'x', site: 'ams' });
  });

  it('gives a credential to a node that had a password of its own', async () => {
    await gateway.putNode('a', port);
    await importing(TWO);
    expect((await nodes())[0].credential).toBe('lab');
  });

  it('removes a label whose cell is emptied', async () => {
    await importing(TWO);
    await importing(TWO.replace('ams', ''));
    expect(await labelsOf('a')).toEqual({});
  });

  it('prunes only once that is confirmed', async () => {
    await importing(TWO);
    expect((await importing('id,site\na,ams\n', ' --prune')).code).toBe(1);
    await importing('id,site\na,ams\n', ' --prune --yes');
    expect((await nodes()).map(({ id }) => id)).toEqual(['a']);
  });

  it('is written with no formula in it, and imports back unchanged', async () => {
    await importing(TWO);
    await cli(['node', 'label', 'a', 'f==1+1', "g='@x", 'Site= b;"c"\nd ', 'host=-x', 'retired=']);
    const [before, { stdout }] = [await labelsOf('a'), await cli('node list -o csv')];
    expect(stdout).toContain(",'=1+1,");
    expect((await importing(stdout)).stderr).toContain('2 unchanged');
    expect(before).toMatchObject({ f: '=1+1', Site: ' b;"c"\nd ' });
  });
});

it('reads a list of nodes in YAML, with values as they are written', async () => {
  expect(await plannedBy('- id: 010\n  host: 127.0.0.1\n  labels: {country: NO, os: 1.10}\n', 'nodes.yaml')).toEqual({
    '010': { host: '127.0.0.1', country: 'NO', os: '1.10' },
  });
});

it('reads YAML whose lines end in a bare carriage return', async () => {
  expect(await plannedBy('- id: a\r  host: 127.0.0.1\r', 'nodes.yaml')).toEqual({ a: { host: '127.0.0.1' } });
});

describe("Ansible's inventory", () => {
  const INI = `# switches
[leaf]
sw[08:09] ansible_host=127.0.0.1 rack="a 1" # two of them
[edge]
localhost:2830 site=fra
[fabric:children]
leaf
[fabric:vars]
site=ams
ofgate_via=bastion
[all:vars]
site=none
ansible_password=hunter2
`;
  const YAML = `all:
  vars: {site: none, ansible_password: hunter2}
  children:
    edge:
      hosts:
        localhost: {ansible_port: 2830, site: fra}
    fabric:
      vars: {site: ams, ofgate_via: bastion}
      children:
        leaf:
          hosts:
            sw[08:09]: {ansible_host: 127.0.0.1, rack: a 1}
`;
  it.each([
    ['hosts', INI],
    ['hosts.yml', YAML],
  ])('is read from %s, with ranges, children and inherited variables', async (name, content) => {
    const leaf = {
      host: '127.0.0.1',
      via: 'bastion',
      rack: 'a 1',
      site: 'ams',
      'group/leaf': 'true',
      'group/fabric': 'true',
    };
    expect(await plannedBy(content, name)).toEqual({
      sw08: leaf,
      sw09: leaf,
      localhost: { host: 'localhost', port: '2830', site: 'fra', 'group/edge': 'true' },
    });
  });

  // The expected values are those of ansible-inventory --list.
  it.each([
    ['a comment within a word', 'sw n=a#b', { n: 'a' }],
    ['an escaped space', 'sw n=a\\ b', { n: 'a b' }],
    ['a comment after a number', 'sw\n[all:vars]\nansible_port=830 # NETCONF', { port: '830' }],
    ["Python's None, lists and mappings", `sw a=None b="['x']"\n[all:vars]\nc={'community': 'x'}`, {}],
    ['a host that is also in a group', 'sw\n[g]\nsw\n[ungrouped:vars]\nn=1', { 'group/g': 'true' }],
  ])('is read as Ansible reads %s', async (_, content, values) => {
    expect(await plannedBy(content, 'hosts.ini')).toEqual({ sw: { host: 'sw', ...values } });
  });

  it("takes a group's ofgate_port over a host's ansible_port", async () => {
    expect((await plannedBy('sw ansible_port=22\n[all:vars]\nofgate_port=830', 'hosts.ini')).sw.port).toBe('830');
  });

  it('has a template refused where an address is needed', async () => {
    expect((await importing('[a]\nsw1 ansible_host="{{ ip }}"\n', '', 'hosts')).stderr).toContain(
      'line 2: ansible_host must be a plain value',
    );
  });
});

it('has the client list the nodes of every page', async () => {
  await importing(TWO);
  const client = new Gateway({ url: gateway.url, username: 'admin', password: 'admin' });
  expect((await client.nodes({ limit: 1 })).map(({ id }) => id)).toEqual(['a', 'b']);
});

describe('ofgate node', () => {
  it('sets and removes labels by a selector', async () => {
    await importing(TWO);
    await cli('node label -l site=ams role=leaf site-');
    expect(await labelsOf('a')).toEqual({ role: 'leaf' });
  });

  it('does not replace a node by adding it again', async () => {
    await importing(TWO);
    expect((await cli(`node add a 127.0.0.2 --port ${port} --credential lab`)).stderr).toContain('exists already');
  });

  it('asks before it removes by a pattern', async () => {
    await importing(TWO);
    await cli('node remove *');
    expect(await nodes()).toHaveLength(2);
  });

  it("counts a switch's controllers when asked", async () => {
    await cli(`node add sw 127.0.0.1 --port ${(await testDevice()).port} --credential lab`);
    await gateway.until('sw', /"connected"/);
    expect((await cli('node list --controllers')).stdout).toMatch(/connected +\d of \d/);
  });
});

describe('ofgate credential', () => {
  it('does not retire a secret that a device still needs', async () => {
    await cli('credential set rotated --username admin', { input: 'admin' });
    await cli(`node add sw 127.0.0.1 --port ${(await testDevice()).port} --credential rotated`);
    await cli('credential set rotated', { input: 'new' });
    expect(await cli('credential retire rotated')).toMatchObject({ code: 1, stdout: 'NODE  LOGIN\nsw    previous\n' });
  });

  it('lets an operator test logins', async () => {
    await cli(`node add sw 127.0.0.1 --port ${(await testDevice()).port} --credential lab`);
    await addUser(gateway, 'op', 'operator');
    const { token } = await addToken(gateway, { user: 'op' });
    vi.stubEnv('OFGATE_TOKEN', token);
    const { stdout } = await cli('credential test lab');
    vi.stubEnv('OFGATE_TOKEN', undefined);
    expect(stdout).toBe('NODE  LOGIN\nsw    current\n');
  });

  it('reads the passphrase of a key from standard input', async () => {
    const pem = generateKeyPairSync('ed25519').privateKey.export({
      type: 'pkcs8',
      format: 'pem',
      cipher: 'aes-128-cbc',
      passphrase: 'open',
    });
    await cli(`credential set keyed --username ops --key ${scratch({ pem })}/pem`, { input: 'open\n' });
    expect((await cli('credential list')).stdout).toMatch(/keyed +ops +key/);
  });
});
