import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mountUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { NodeFinder } from '../../src/fleet/patterns.ts';
import { READS_AT_ONCE } from '../../src/fleet/read.ts';
import { nodesFor } from '../support/cluster.ts';
import { execute } from '../support/command.ts';
import { closedPort, mounted, OF, testDevice } from '../support/device.ts';
import { messagesOf, READ } from '../support/fleet.ts';
import { errorOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';
import { addUser } from '../support/users.ts';

const gateway = await testGateway();
const read = async (input, headers?, url = READ) =>
  (await gateway.send('POST', url, { input }, headers)).json['ofgate:output'].result;
const device = await testDevice();
for (const id of ['sw1', 'sw2', 'sw10', 'odd/*']) await gateway.mount(id, device.port);

describe('ofgate:read', () => {
  it('gives each node once, in order, with what a GET gives', async () => {
    const query = { path: '/of-config1.1.1:capable-switch/resources/port=eth1%2F2', fields: 'state;number' };
    const { json } = await gateway.get(`${mountUrl('sw1')}${query.path}?fields=${query.fields}`);
    expect(await read({ node: ['sw10', 'sw*'], ...query })).toEqual(
      ['sw1', 'sw2', 'sw10'].map((node) => ({ node, data: json })),
    );
  });

  it.each([
    ['/rests', 'config', ''],
    ['/rests', 'nonconfig', '/capable-switch/resources/port'],
    ['/restconf', 'nonconfig', '/capable-switch/resources/port'],
  ])('takes content as a GET under %s does: %s %s', async (root, content, path) => {
    const { json } = await gateway.get(`${mountUrl('sw1').replace('/rests', root)}${path}?content=${content}`);
    expect(await read({ node: 'sw1', path, content }, {}, READ.replace('/rests', root))).toEqual([
      { node: 'sw1', data: json },
    ]);
  });

  it('takes and gives XML', async () => {
    const input = '<input xmlns="urn:ofgate:yang:ofgate"><node>sw1</node><path>capable-switch/id</path></input>';
    expect((await gateway.send('POST', READ, input, XML)).text).toBe(
      `<output xmlns="urn:ofgate:yang:ofgate"><result><node>sw1</node><data><id xmlns="${OF}">switch-1</id></data></result></output>`,
    );
  });

  it('costs a dead, silent, foreign or missing node only its own entry', async () => {
    const [silent, foreign] = [await mounted(gateway), await mounted(gateway, { yang: KINDS })];
    const schemaless = await mounted(gateway, {}, { schemaless: true });
    silent.on('get', () => {});
    await gateway.putNode('dead', await closedPort(), { 'max-connection-attempts': 1 });
    await gateway.until('dead', /refused/);
    const node = ['dead', silent.id, foreign.id, schemaless.id, 'typo', 'none-*'];
    const results = await read({ node, path: 'capable-switch/id', 'timeout-millis': 50 });
    expect(Object.fromEntries(results.map((result) => [result.node, messagesOf(result)]))).toEqual({
      dead: expect.stringMatching(/^dead is not connected: .*refused/),
      [silent.id]: 'the device did not answer within 50 ms (timeout-millis)',
      [foreign.id]: expect.stringContaining('"capable-switch"'),
      [schemaless.id]: expect.stringContaining('schemaless'),
      typo: 'there is no node "typo"',
      'none-*': 'no node matches "none-*"',
    });
    expect((await read({ node: ['dead', 'sw1'], path: 'capable-switch/id' }))[1]).toEqual({
      node: 'sw1',
      data: { 'of-config1.1.1:id': 'switch-1' },
    });
  });

  it('tells of data that is not there', async () => {
    const [{ errors }] = await read({ node: 'sw1', path: 'capable-switch/resources/queue=absent' });
    expect(errors.error).toMatchObject([
      {
        'error-tag': 'data-missing',
        'error-path': "/of-config1.1.1:capable-switch/resources/queue[resource-id='absent']",
      },
    ]);
  });

  it('has a bounded number of reads under way', async () => {
    const crowd = await testDevice({ tcp: true });
    const node = nodesFor(Array(READS_AT_ONCE + 5).fill(crowd.port), 'crowd').map((entry) => ({
      ...entry,
      'tcp-only': true,
    }));
    await gateway.send('POST', TOPOLOGY, { node });
    for (const entry of node) await gateway.until(entry['node-id'], /"connected"/);
    const held = [];
    crowd.on('get-config', (rpc) => held.push(rpc), READS_AT_ONCE + 1);
    const reading = read({ node: 'crowd*', path: 'capable-switch/id', content: 'config', 'timeout-millis': 100_000 });
    await expect.poll(() => held.length).toBeGreaterThanOrEqual(READS_AT_ONCE);
    await gateway.get(`${mountUrl('crowd0')}/capable-switch/id`.replace('crowd0', `crowd${READS_AT_ONCE}`));
    expect(held.length).toBe(READS_AT_ONCE);
    held.shift().forward();
    await expect.poll(() => held.length).toBe(READS_AT_ONCE);
    for (const rpc of held) rpc.forward();
    expect((await reading).filter(({ data }) => data)).toHaveLength(node.length);
  });

  it("hides a device's secrets from a read-only caller", async () => {
    const yang = scratch({
      'vault.yang':
        'module vault { namespace urn:vault; prefix v; container vault { leaf name { type string; } leaf password { type string; } } }',
    });
    const vault = await mounted(gateway, { yang });
    await gateway.send('PUT', `${vault.url}/vault:vault`, { vault: { name: 'n', password: 'hidden' } });
    const reader = await addUser(gateway, 'reader', 'read-only');
    expect((await read({ node: vault.id, path: 'vault' }, reader))[0].data).toEqual({ 'vault:vault': { name: 'n' } });
    expect(messagesOf((await read({ node: vault.id, path: 'vault/password' }, reader))[0])).toContain(
      'needs the role operator',
    );
  });

  it.each([
    [{}, /node: is mandatory/],
    [{ node: 'sw[1' }, /has a "\[" with no set/],
    [{ node: 'sw[9-1]' }, /not in order/],
    [{ node: '*'.repeat(201) }, /longer than the limit of 200/],
    [{ node: 'sw1', content: 'state' }, /content/],
  ])('refuses the input %j', async (input, message) => {
    expect(errorOf(await gateway.send('POST', READ, { input }))).toMatchObject({
      status: 400,
      'error-message': expect.stringMatching(message),
    });
  });
});

describe('a pattern', () => {
  it('is none if a node has it as its id', async () => {
    expect(await new NodeFinder(['a*', 'ab']).find('a*')).toEqual(['a*']);
  });

  it("matches what the shell's case matches", async () => {
    const piece = fc.constantFrom(...'ab/.-+(^$|{*?', '[a-b]', '[!a]', '[/.]', '[-a]', '[]a]', '[[]', '[*]');
    const globs = fc
      .sample(fc.array(piece, { minLength: 1, maxLength: 4 }), { seed: 9, numRuns: 300 })
      .map((parts) => parts.join(''));
    const letters = [...'ab/.-+(^$|{][*'];
    const ids = [...letters, ...letters.flatMap((first) => letters.map((second) => first + second)), 'a/b', 'ab.ba'];
    const script = 'while read -r glob; do for id; do case $id in $glob) printf "%s " "$id";; esac; done; echo; done';
    const patterns = globs.filter((glob) => !ids.includes(glob));
    const { stdout } = await execute('sh', ['-c', script, 'sh', ...ids], { input: `${patterns.join('\n')}\n` });
    const finder = new NodeFinder(ids);
    const found = [];
    for (const glob of patterns) found.push((await finder.find(glob)).map((id) => `${id} `).join(''));
    expect(found).toEqual(stdout.split('\n').slice(0, -1));
    expect(found.filter(Boolean).length).toBeGreaterThan(20);
  });

  it('cannot be made to backtrack', async () => {
    expect(await new NodeFinder(['a'.repeat(200)]).find(`${'*a'.repeat(40)}b`)).toEqual([]);
  });
});
