import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { cli } from '../support/cli.ts';
import { closedPort, rawPort, rpcErrorXml, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';

const moduleNamed = (name) => `module ${name} { yang-version 1.1; namespace "urn:${name}"; prefix ${name};
  container box {
    leaf note { type string; } leaf big { type uint64; } leaf flag { type empty; } leaf-list tag { type string; }
    list slot { key name; leaf name { type string; } leaf size { type uint8; }
      container inner { leaf size { type uint8; } leaf colour { type string; } } } }
  rpc ping { input { leaf count { type uint8; } } output { leaf reply { type string; } } } }`;
const folder = scratch({ 'one.yang': moduleNamed('one'), 'two.yang': moduleNamed('two') });
const gateway = await testGateway();
const devices = {
  sw1: await testDevice(),
  sw2: await testDevice(),
  box1: await testDevice({ yang: `${folder}/one.yang` }),
  box2: await testDevice({ yang: `${folder}/two.yang` }),
};
const labelled = (kind) => ({ 'ofgate:label': [{ name: 'kind', value: kind }] });
await Promise.all(Object.entries(devices).map(([id, { port }]) => gateway.mount(id, port, labelled(id.slice(0, -1)))));
await gateway.putNode('dead', await closedPort());
vi.stubEnv('XDG_CONFIG_HOME', scratch());
await cli(`login ${gateway.url}`, { input: 'admin' });

const PORT = 'capable-switch/resources/port=eth1/1';
const RATE = 'capable-switch/resources/queue=voice/properties/max-rate';
const read = async (words) => (await cli(`get ${words}`)).stdout.trim();
const fileWith = (text) => `${scratch({ 'change.yaml': text })}/change.yaml`;
const rateChange = (rate) =>
  fileWith(`select: kind=sw\nedit:\n- {operation: replace, target: ${RATE}, value: ${rate}}`);

describe('get', () => {
  it('takes a key with a bare slash', async () => {
    expect(await cli(`get sw1 ${PORT}/state/oper-state`)).toEqual({ code: 0, stdout: 'up\n', stderr: '' });
  });

  it('prints a row for each selected node', async () => {
    expect(await read(`-l kind=sw ${PORT}/state/oper-state`)).toBe('NODE  OPER-STATE\nsw1   up\nsw2   up');
  });

  it.each([
    [`sw1 ${PORT}/stat`, 'did you mean "state"?'],
    [`sw1 ${PORT}/state/oper-stat`, 'did you mean "oper-state"?'],
    ['sw1 capable-switch/resorces', 'did you mean "resources"?'],
    ['sww1 capable-switch', 'did you mean "sw1"?'],
  ])('suggests a name for the slip in %s', async (words, advice) => {
    expect(await cli(`get ${words}`)).toMatchObject({ code: 1, stderr: expect.stringContaining(advice) });
  });

  it.each(['table', 'xml'])('exits with 2 if only some nodes answer, as %s', async (format) => {
    expect((await cli(`get [sd]* ${RATE} -o ${format}`)).code).toBe(2);
  });

  it("gives XML in the device's namespace", async () => {
    expect(await read(`-l kind=sw ${PORT}/state/oper-state -o xml`)).toContain(
      '<oper-state xmlns="urn:onf:of111:config:yang">up<',
    );
  });

  it('explains an error when XML was asked for', async () => {
    expect((await cli('get sw1 capable-swich -o xml')).stderr).toContain('did you mean "capable-switch"?');
  });

  it.each(['', ' -o table', ' -o json', ' -o yaml', ' -o xml', ' -o csv'])(
    "keeps a device's control characters from a terminal%s",
    async (format) => {
      await cli(['set', 'box1', 'box/note', 'a\u009b2Jb']);
      expect((await cli(`get box1 box/note${format}`, { terminal: true })).stdout).toMatch(
        /a(\\u009b|\\x9b|&#x9b;)2Jb/,
      );
    },
  );

  it('refuses an empty selector', async () => {
    expect(await cli(['get', '-l', '', RATE])).toMatchObject({ code: 1, stdout: '' });
  });
});

describe('set and delete', () => {
  it.each([
    ['note', '007'],
    ['note', 'no'],
    ['big', '18446744073709551615'],
  ])('keeps %s as %s', async (leaf, value) => {
    await cli(`set box1 box/${leaf} ${value}`);
    expect(JSON.parse(await read(`box1 box/${leaf} -o json`))).toEqual({ [`one:${leaf}`]: value });
  });

  it('sets a leaf of the type empty', async () => {
    await cli(['set', 'box1', 'box/flag', '']);
    expect(JSON.parse(await read('box1 box/flag -o json'))).toEqual({ 'one:flag': [null] });
  });

  it('replaces all values of a leaf-list', async () => {
    await cli('set box1 box/tag a b');
    await cli('set box1 box/tag b c/d');
    expect(JSON.parse(await read('box1 box/tag -o json'))).toEqual({ 'one:tag': ['b', 'c/d'] });
  });

  it('shows the old and the new value of a dry run, and changes nothing', async () => {
    expect((await cli(`set sw1 ${RATE} 123 --dry-run`)).stdout).toContain('  - 500\n  + 123\n');
    expect(await read(`sw1 ${RATE}`)).toBe('500');
  });

  it('colours a diff on a terminal, unless NO_COLOR is set', async () => {
    vi.stubEnv('TERM', 'xterm');
    const diffWith = async (noColour) => {
      vi.stubEnv('NO_COLOR', noColour);
      return (await cli(`set sw1 ${RATE} 123 --dry-run`, { terminal: true })).stdout;
    };
    expect(await diffWith('')).toContain('\x1b[32m  + 123');
    expect(await diffWith('1')).not.toContain('\x1b');
  });

  it('sends a change whose diff is empty, since a device may hide what it alters', async () => {
    await cli('set box1 box/note same');
    expect((await cli('set box1 box/note same -o csv')).stdout).toContain('box1,applied');
  });

  it('does not create an entry for a misspelt key', async () => {
    expect((await cli('set box1 box/slot=none/size 1')).stderr).toContain('box1 has no slot=none');
  });

  it('resolves a path by each model of a mixed fleet', async () => {
    await cli('set -l kind=box box/slot=a/1/inner/colour red --create --yes');
    expect(await read('-l kind=box box/slot=a%2F1/inner/colour -o csv')).toBe(
      'node,colour,error\nbox1,red,\nbox2,red,',
    );
  });

  it('refuses a path that the model can read in two ways, and takes the spelling that it offers', async () => {
    const { stderr } = await cli('set box1 box/slot=b/inner/size 1 --create');
    expect(stderr).toContain('ambiguous; write box/slot=b/one:inner/size or box/slot=b%2Finner/one:size');
    expect((await cli('set box1 box/slot=b/one:inner/size 1 --create')).code).toBe(0);
  });

  it('refuses to delete what may be an entry that the device has', async () => {
    await cli('set box1 box/slot=c%2Finner/size 1 --create');
    expect((await cli('delete box1 box/slot=c/inner')).stderr).toContain('ambiguous');
  });

  it('deletes an entry whose key has a slash', async () => {
    await cli('set box1 box/slot=d/1/size 1 --create');
    expect((await cli('delete box1 box/slot=d/1')).code).toBe(0);
    expect((await cli('get box1 box/slot=d/1')).code).toBe(1);
  });

  it('changes no node if one is down', async () => {
    expect(await cli(`set [sd]* ${RATE} 1 --yes`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('dead is not connected'),
    });
  });
});

describe('apply', () => {
  it('needs --yes without a terminal', async () => {
    expect(await cli(`apply -f ${rateChange(601)}`, { input: 'y\n' })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--yes'),
    });
  });

  it('changes nothing if the answer is no', async () => {
    await cli(`apply -f ${rateChange(602)}`, { input: '\n', terminal: true });
    expect(await read(`sw1 ${RATE}`)).toBe('500');
  });

  it('changes the nodes that it showed, though the labels change while it asks', async () => {
    async function* answer() {
      await gateway.putNode('late', await closedPort(), labelled('sw'));
      yield 'y\n';
    }
    const { code } = await cli(`apply -f ${rateChange(603)}`, { input: Readable.from(answer()), terminal: true });
    await cli('node remove late');
    expect(code).toBe(0);
    expect(await read(`sw2 ${RATE}`)).toBe('603');
  });

  it('keeps the values of YAML as they are written', async () => {
    const value = '{note: NO, big: 18446744073709551613, flag: [null], tag: [1.10, 0x1F]}';
    await cli(`apply -y -f ${fileWith(`node: box2\nedit: [{operation: replace, target: box, value: ${value}}]`)}`);
    expect(JSON.parse(await read('box2 box -o json'))['two:box']).toEqual({
      note: 'NO',
      big: '18446744073709551613',
      flag: [null],
      tag: ['1.10', '0x1F'],
    });
  });

  it('obeys a dry-run in the file', async () => {
    await cli(`apply -y -f ${fileWith(`dry-run: true\n${readFileSync(rateChange(9))}`)}`);
    expect(await read(`sw1 ${RATE}`)).not.toBe('9');
  });

  it('refuses a misspelt member, which might have narrowed the change', async () => {
    const file = fileWith(readFileSync(rateChange(9), 'utf8').replace('select', 'selct'));
    expect(await cli(`apply -y -l kind=sw -f ${file}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('selct'),
    });
  });

  it('exits with 1 if a device refuses', async () => {
    devices.sw2.on('commit', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
    expect(await cli(`apply -y -f ${rateChange(604)}`)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/sw2 +failed/),
    });
  });
});

describe('edit', () => {
  it('stores what the editor has written', async () => {
    await cli('set box1 box/note before');
    vi.stubEnv('VISUAL', 'sed -i s/before/010/');
    await cli('edit box1 box');
    expect(await read('box1 box/note')).toBe('010');
  });

  it("does not overwrite a concurrent change, and keeps the user's text", async () => {
    await cli('set box1 box/note before');
    const url = `${gateway.url}/rests/data/network-topology:network-topology/topology=topology-netconf/node=box1/yang-ext:mount/box/note`;
    vi.stubEnv(
      'VISUAL',
      `curl -su admin:admin -X PUT -H 'content-type: application/json' -d '{"note":"theirs"}' ${url}; sed -i s/before/mine/`,
    );
    vi.stubEnv('TMPDIR', scratch());
    const { stderr } = await cli('edit box1 box');
    vi.stubEnv('TMPDIR', undefined);
    expect(await read('box1 box/note')).toBe('theirs');
    expect(readFileSync(/kept in (\S+)/.exec(stderr)[1], 'utf8')).toContain('note: mine');
  });
});

describe('call', () => {
  it('sends the input, and prints the output', async () => {
    devices.box1.on(
      'ping',
      (rpc) => rpc.reply(`<reply xmlns="urn:one">${/<count>(\d+)/.exec(rpc.operation)[1]} pongs</reply>`),
      1,
    );
    expect((await cli('call box1 ping count=3')).stdout).toBe('one:output:\n  reply: 3 pongs\n');
  });

  it('gives each node of a fleet its own result', async () => {
    devices.box1.on('ping', (rpc) => rpc.reply('<ok/>'), 1);
    devices.box2.on('ping', (rpc) => rpc.reply(rpcErrorXml('in-use')), 1);
    expect(await cli('call -l kind=box ping -y')).toMatchObject({
      code: 2,
      stdout: expect.stringMatching(/box1 +ok\nbox2 +\S/),
    });
  });

  it('exits with 3 if the device hangs up on it', async () => {
    devices.box2.on('ping', (rpc) => rpc.hangUp(), 1);
    expect((await cli('call box2 ping')).code).toBe(3);
  });
});

describe('a gateway that does not answer', () => {
  const add = async (port) => (await cli(`node add a 127.0.0.1 --credential c --url http://127.0.0.1:${port}`)).code;

  it('gives 1 if it was never reached', async () => {
    expect(await add(await closedPort())).toBe(1);
  });

  it('gives 3 if the connection is lost in mid-write', async () => {
    expect(await add((await rawPort((socket) => socket.once('data', () => socket.destroy()))).port)).toBe(3);
  });
});

it.each([
  ['ofgate no', ['node']],
  ['ofgate get sw', ['sw1', 'sw2']],
  ['ofgate get -l kind=s', ['kind=sw']],
  ['ofgate get sw1 capable-switch/res', ['capable-switch/resources/']],
  [`ofgate get -l kind=sw ${PORT}`, [`${PORT}/`]],
  [`ofgate get sw1 ${PORT}/st`, [`${PORT}/state/`]],
  ['ofgate call box1 pi', ['ping']],
])('completes %s', async (line, words) => {
  expect((await cli(['complete-line', line])).stdout.trim().split('\n').slice(1)).toEqual(words);
});
