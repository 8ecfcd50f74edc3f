import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED } from '../../dev/lab/switches.ts';
import { isLeaf, isMultiple } from '../../src/yang/schema.ts';
import { compileBundled, MODULE_OF, xsdFile } from './modules.ts';
import { readXml } from './read-xml.ts';

/** The YANG type that stands for each of XML Schema's. YANG has no integer without bounds, and no hexBinary. */
const BUILT_IN = {
  'xs:string': 'string',
  'xs:boolean': 'boolean',
  'xs:base64Binary': 'binary',
  base64Binary: 'binary',
  'xs:hexBinary': 'string',
  'xs:integer': 'uint32',
  'xs:unsignedByte': 'uint8',
  'xs:unsignedShort': 'uint16',
  'xs:unsignedInt': 'uint32',
  'xs:unsignedLong': 'uint64',
  'inet:uri': 'string',
};

const read = (file) => readXml(readFileSync(file, 'utf8'));

/** A line for each element that a document can hold, in their order: its path, a star if it repeats, its type. */
function outlineOfXsd(version) {
  const xsd = read(xsdFile(version));
  const signature = read(xsdFile(version).replace(/[^/]+$/, 'xmldsig-core-schema.xsd'));
  const definition = (kinds, reference = '') =>
    (reference.startsWith('ds:') ? signature : xsd).children.find(
      ({ name, attributes }) => kinds.test(name) && attributes.name === reference.replace('ds:', ''),
    );
  const typeOf = (element) =>
    definition(/Type$/, element.attributes.type) ?? element.children.find(({ name }) => name.endsWith('Type'));
  const valuesOf = (reference, type = definition(/Type$/, reference)) => {
    if (!type) return BUILT_IN[reference] ?? reference;
    const { attributes, children } = type.children.find(({ name }) => name === 'restriction');
    const names = children.filter(({ name }) => name === 'enumeration').map((member) => member.attributes.value);
    return names.length > 0 ? [...new Set(names)].join('|') : valuesOf(attributes.base);
  };
  const lines = (part, path, inRepeat) => {
    const { name, ref, base, maxOccurs = '1' } = part.attributes;
    const repeats = inRepeat || maxOccurs !== '1';
    if (ref) return lines(definition(new RegExp(part.name), ref), path, repeats);
    if (part.name !== 'element') {
      const inherited = part.name === 'extension' ? [definition(/Type$/, base)] : [];
      return [...inherited, ...part.children].flatMap((child) => lines(child, path, repeats));
    }
    const type = typeOf(part);
    const line = `${path}/${name}${repeats ? '*' : ''}`;
    if (type?.name !== 'complexType') return [`${line} ${valuesOf(part.attributes.type, type)}`];
    return [line, ...lines(type, `${path}/${name}`, false)];
  };
  return {
    namespace: xsd.attributes.targetNamespace,
    lines: lines(definition(/element/, 'capable-switch'), '', false),
  };
}

function valuesOfLeaf({ type, typeName }) {
  if (type.kind === 'leafref') return valuesOfLeaf(type.target);
  if (/^(inet|yang):/.test(typeName)) return BUILT_IN[typeName] ?? typeName;
  return type.kind === 'enumeration' ? [...type.members.keys()].join('|') : (type.name ?? type.kind);
}

/** The same lines for a module, in the order that its data is written. */
const outlineOfNode = (parent, path = '') =>
  parent.children.flatMap((node) => {
    const line = `${path}/${node.name}${isMultiple(node) ? '*' : ''}`;
    return isLeaf(node) ? [`${line} ${valuesOfLeaf(node)}`] : [line, ...outlineOfNode(node, `${path}/${node.name}`)];
  });

async function outlines(version) {
  const { root } = await compileBundled(MODULE_OF[version]);
  return [{ namespace: root.children[0].module.namespace, lines: outlineOfNode(root) }, outlineOfXsd(version)];
}

describe.skipIf(!HAS_PUBLISHED)('a module has the elements of its XML Schema, with their order and types', () => {
  it('1.0', async () => {
    const [ours, xsd] = await outlines('1.0');
    expect(ours).toEqual(xsd);
  });

  it('1.1, where the key of a logical switch goes ahead of two elements that are never sent', async () => {
    const [ours, xsd] = await outlines('1.1');
    const at = (name) => xsd.lines.indexOf(`/capable-switch/logical-switches/logical-switch/${name} string`);
    xsd.lines.splice(at('id'), 0, ...xsd.lines.splice(at('datapath-id'), 1));
    expect(ours).toEqual(xsd);
  });

  it('1.1.1, but for two conflicts with the published YANG, which we follow', async () => {
    const [ours, xsd] = await outlines('1.1.1');
    const asInYang = (line) =>
      line
        .replace(/(-endpoint-ipv[46])-address/, '$1-adress')
        .replace(/\/(advertised|supported|advertised-peer)\/(rate|medium) /, '/$1/$2* ');
    expect(ours).toEqual({ ...xsd, lines: xsd.lines.map(asInYang) });
  });
});
