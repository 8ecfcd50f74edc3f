import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED, PUBLISHED } from '../../dev/lab/switches.ts';
import { childNamed, walk } from '../../src/data/tree/tree.ts';
import { formattingConfig } from '../../src/netconf/client/edit-config.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { isKey, isLeaf } from '../../src/yang/schema.ts';
import { examplesOf } from '../models/examples.ts';
import { BUNDLED, compileBundled, filesById, MODULE_OF, xsdFile } from '../models/modules.ts';
import { execute } from '../support/command.ts';
import { mountedLinc, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { ncclient } from '../support/peers.ts';
import { fromJson, toJson, toXml } from '../support/schema.ts';

const IMPORTS = {
  'urn:ietf:params:xml:ns:yang:ietf-inet-types': 'ietf-inet-types.xsd',
  'urn:ietf:params:xml:ns:yang:ietf-yang-types': 'ietf-yang-types.xsd',
  'http://www.w3.org/2000/09/xmldsig#': 'xmldsig-core-schema.xsd',
};

/** The schemas of 1.1 and 1.1.1 use types that they do not import, which xmllint refuses. */
function xsdOf(version) {
  const xsd = readFileSync(xsdFile(version), 'utf8');
  const imports = Object.entries(IMPORTS).map(
    ([namespace, file]) => `<xs:import namespace="${namespace}" schemaLocation="${file}"/>`,
  );
  return xsd.includes('<xs:import') ? xsd : xsd.replace(/<xs:schema[^>]*>/, `$&${imports.join('')}`);
}

/** What xmllint has against the documents, without namespaces; nothing if all are valid. */
async function objections(xsd, ...documents) {
  const files = Object.fromEntries(documents.map((xml, index) => [`${index}.xml`, xml]));
  const imported = Object.values(IMPORTS).map((file) => [file, readFileSync(`${PUBLISHED}/xsd/${file}`)]);
  const cwd = scratch({ ...files, ...Object.fromEntries(imported), 'main.xsd': xsd });
  const args = ['--nonet', '--noout', '--schema', 'main.xsd', ...Object.keys(files)];
  const { code, stderr } = await execute('xmllint', args, { cwd });
  return code === 0 ? '' : `${code}: ${stderr.replace(/\{urn:[^}]*\}/g, '')}`;
}

const isConfig = (node) => node.config;
const below = (node) => node.children.flatMap((child) => [child, ...below(child)]);
const instancesOf = (tree) => [...walk(tree, [])].slice(1);
const treesOf = (schema, wanted, entries?) =>
  examplesOf(schema.root, wanted, entries).map((example) => fromJson(schema, example));

const inConfig = (schema, edits) => runAtOnce(formattingConfig(schema, edits)).replace(/^<config>|<\/config>$/g, '');

/** NETCONF's attribute belongs to the protocol, and no XML Schema of OF-CONFIG declares it. */
const sent = (schema, edits) => inConfig(schema, edits).replace(/ nc:operation="\w+"/g, '');

/** What we send for a tree: in one edit, and in an edit for each leaf, given last to first. */
function documentsOf(schema, tree) {
  const edits = instancesOf(tree).map(([data, path]) => ({ operation: 'merge', path, data }));
  const ofLeaves = edits.filter(({ data }) => isLeaf(data.schema) && !isKey(data.schema));
  return [sent(schema, edits.slice(0, 1)), sent(schema, ofLeaves.reverse())];
}

function expectEveryConfigNode(schema, trees) {
  const covered = new Set(trees.flatMap(instancesOf).map(([data]) => data.schema));
  const missed = below(schema.root).filter((node) => node.config && !covered.has(node));
  expect(missed.map(({ name }) => name)).toEqual([]);
}

/** An edit of the outermost instance with that name, after one for the id that every document must start with. */
function editOf(tree, operation, name) {
  const instances = instancesOf(tree).sort(([, a], [, b]) => a.length - b.length);
  const [id, idPath] = instances.find(([data]) => data === childNamed(tree, 'capable-switch', 'id'));
  const [data, path] = instances.find(([{ schema }]) => schema.name === name);
  return [
    { operation, path, data: operation === 'delete' ? undefined : data },
    { operation: 'merge', path: idPath, data: id },
  ];
}

describe.skipIf(!HAS_PUBLISHED)('by xmllint', async () => {
  const schemas = Object.fromEntries(
    await Promise.all(Object.entries(MODULE_OF).map(async ([version, id]) => [version, await compileBundled(id)])),
  );
  const allSent = (schema, trees) => trees.flatMap((tree) => documentsOf(schema, tree));
  const oneRate = ({ name, maxElements }) => (name === 'rate' || name === 'medium' ? 1 : maxElements);
  const without = (name) => (node) => node.config && node.name !== name;

  describe('1.0', () => {
    const schema = schemas['1.0'];

    it('a full report, state included, is valid', async () => {
      const reports = treesOf(schema, () => true).map((tree) => toXml(schema, tree));
      expect(await objections(xsdOf('1.0'), ...reports)).toBe('');
    });

    it('a full configuration is valid but for the state that the schema requires', async () => {
      const trees = treesOf(schema, isConfig);
      const documents = allSent(schema, trees);
      const state =
        /name="(number|name|current-rate|state|current|supported|advertised-peer)"|name="max-rate"(?= type="xs:)/g;
      expectEveryConfigNode(schema, trees);
      expect(await objections(xsdOf('1.0'), ...documents)).toContain('Expected is ( number )');
      expect(await objections(xsdOf('1.0').replace(state, '$& minOccurs="0"'), ...documents)).toBe('');
    });
  });

  it('1.1: a full configuration is valid', async () => {
    const trees = treesOf(schemas['1.1'], isConfig);
    expectEveryConfigNode(schemas['1.1'], trees);
    expect(await objections(xsdOf('1.1'), ...allSent(schemas['1.1'], trees))).toBe('');
  });

  it.each(['port', 'queue', 'flow-table'])("1.1: a logical switch's resources must name a %s", async (name) => {
    const wanted = (node) => node.config && !(node.kind === 'leaf-list' && node.name === name);
    const documents = allSent(schemas['1.1'], treesOf(schemas['1.1'], wanted));
    expect(await objections(xsdOf('1.1'), ...documents)).toMatch(new RegExp(`Expected is .*${name} \\)`));
  });

  describe('1.1.1', () => {
    const schema = schemas['1.1.1'];
    const verdict = (trees) => objections(xsdOf('1.1.1'), ...allSent(schema, trees));
    const plain = treesOf(schema, without('tunnel-type'), oneRate);
    const tunnels = treesOf(schema, without('features'));
    const overIp = (tree) => toXml(schema, tree).includes('-endpoint-ipv');

    it('a full configuration is valid, in documents that avoid the conflicts with the published YANG', async () => {
      const respelled = allSent(schema, tunnels.filter(overIp)).map((xml) =>
        xml.replace(/(ipv[46])-adress/g, '$1-address'),
      );
      expectEveryConfigNode(schema, [...plain, ...tunnels]);
      expect(await verdict([...plain, ...tunnels.filter((tree) => !overIp(tree))])).toBe('');
      expect(await objections(xsdOf('1.1.1'), ...respelled)).toBe('');
    });

    it('conflict: the XML Schema spells the IP endpoints of a tunnel with "address"', async () => {
      expect(await verdict(tunnels.filter(overIp))).toMatch(/'local-endpoint-ipv4-adress': This element is not/);
    });

    it('conflict: the XML Schema lets a port advertise one rate only', async () => {
      expect(await verdict(treesOf(schema, without('tunnel-type')))).toContain("'rate': This element is not expected");
    });

    it('conflict: the XML Schema gives a port features or a tunnel, never both', async () => {
      expect(await verdict(treesOf(schema, isConfig, oneRate))).toContain("'tunnel': This element is not expected");
    });

    it.each(['J', 'udp-checksum'])('conflict: the XML Schema requires %s, which is optional in YANG', async (name) => {
      const wanted = (node) => without('features')(node) && node.name !== name && !/^v[46]-/.test(node.name);
      expect(await verdict(treesOf(schema, wanted))).toContain(`Expected is ( ${name} )`);
    });
  });

  it.each([
    ['get', {}],
    ['get_config', { source: 'running' }],
  ])("the simulator's reply to %s is valid", async (...call) => {
    const { port } = await testDevice({ model: await ofConfigModel(8) });
    const [{ xml }] = await ncclient(port, call);
    expect(await objections(xsdOf('1.1.1'), /<capable-switch.*<\/capable-switch>/s.exec(xml)[0])).toBe('');
  });

  it('all that the gateway sends to LINC is valid as it stands', async () => {
    const gateway = await testGateway();
    const linc = await mountedLinc(gateway);
    const controller = '/logical-switches/switch=br0/controllers/controller=c';
    for (const [method, path, body] of [
      ['PUT', '/resources/port=eth1%2F1/configuration/no-receive', { 'no-receive': true }],
      ['PUT', '/resources/queue=voice/properties/max-rate', { 'max-rate': 9 }],
      ['PUT', '/resources/external-certificate=ca', { 'external-certificate': { certificate: 'QQ==' } }],
      ['DELETE', '/resources/external-certificate=ca'],
      ['PUT', '/logical-switches/switch=br0/datapath-id', { 'datapath-id': '00:00:00:00:00:00:00:07' }],
      ['PUT', controller, { controller: { 'ip-address': '192.0.2.1' } }],
      ['PATCH', controller, { controller: { role: 'slave' } }],
      ['DELETE', controller],
    ]) {
      await gateway.send(method, linc.root + path, body);
    }
    const documents = linc.take().flatMap((rpc) => /<config>(.*)<\/config>/.exec(rpc)?.[1] ?? []);
    expect([documents.length, await objections(xsdOf('1.1.1'), ...documents)]).toEqual([8, '']);
  });

  describe.each(['1.1', '1.1.1'])('single edits of %s', (version) => {
    const schema = schemas[version];
    const [tree] = treesOf(schema, without('tunnel-type'), oneRate);

    it.each([
      ['create', 'controller'],
      ['delete', 'controller'],
      ['replace', 'queue'],
      ['merge', 'min-rate'],
      ['merge', 'admin-state'],
      ['delete', 'advertised'],
      ['delete', 'external-certificate'],
    ])('%s of %s is valid', async (operation, name) => {
      expect(await objections(xsdOf(version), sent(schema, editOf(tree, operation, name)))).toBe('');
    });

    it("need the switch's id", async () => {
      const xml = sent(schema, editOf(tree, 'delete', 'controller').slice(0, 1));
      expect(await objections(xsdOf(version), xml)).toContain('Expected is ( id )');
    });

    it('may have an operation only if it is in no namespace', async () => {
      const xml = inConfig(schema, editOf(tree, 'delete', 'controller')).replace(' nc:operation="merge"', '');
      expect(await objections(xsdOf(version), xml)).toContain("The attribute 'operation' is not allowed");
      expect(await objections(xsdOf(version), xml.replace('nc:operation', 'operation'))).toBe('');
    });
  });
});

describe('by yanglint', async () => {
  const files = await filesById(BUNDLED);
  const restated = [...files.keys()].filter((id) => /^(ietf-|of-config|xdpd-)/.test(id));

  /** libyang refuses the DSA key's `when` rules, which depend on each other as the published ones do. */
  const cwd = scratch(
    Object.fromEntries(
      restated.map((id) => [`${id}.yang`, readFileSync(files.get(id), 'utf8').replace(/when "count\([^"]*";/g, '')]),
    ),
  );

  // It has its own copy of most IETF modules, and would not read ours under their real names.
  it.each(restated)('%s is valid YANG', async (id) => {
    const text = readFileSync(`${cwd}/${id}.yang`, 'utf8')
      .replace(/^module \S+/, 'module renamed')
      .replace(/namespace "/, '$&renamed:');
    const file = `${scratch({ 'renamed.yang': text })}/renamed.yang`;
    expect(await execute('yanglint', ['-p', cwd, file])).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it.each(restated.filter((id) => id.startsWith('of-config')))('%s: our XML and JSON are the same data', async (id) => {
    const schema = await compileBundled(id);
    for (const tree of treesOf(schema, isConfig)) {
      const file = `${scratch({ 'ours.xml': toXml(schema, tree) })}/ours.xml`;
      const { stdout, stderr } = await execute('yanglint', ['-t', 'edit', '-f', 'json', `${id}.yang`, file], { cwd });
      expect(stderr).toBe('');
      expect(JSON.parse(stdout)).toEqual(JSON.parse(toJson(schema, tree)));
    }
  });
});
