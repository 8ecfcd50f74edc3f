import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { NETCONF } from './device.ts';

// Random YANG, random data for it as a careless device would spell it, and a judge of what that data means. None of
// it uses the gateway's own codecs.

const QNAME = /(?<![\w.-])([A-Za-z_][\w.-]*):(?=[A-Za-z_*])/g;
/** Text with each declared prefix replaced by its namespace. String literals stay as they are. */
const resolved = (text, resolve) =>
  text.replace(/'[^']*'|[^']+/g, (part) =>
    part.startsWith("'")
      ? part
      : part.replace(QNAME, (whole, prefix) => (resolve(prefix) ? `{${resolve(prefix)}}` : whole)),
  );
const ipv6 = (text) => new URL(`http://[${text}]`).hostname;

/** The spellings of each type, in which `p` and `q` are prefixes of the two modules; and what a spelling means. */
const TYPES = {
  string: [['a', ' a b ', '007', 'x<&>"\'', 'é/,=', 'line\nbreak', 'true'], (text) => text],
  int32: [['0', '+7', '-012', ' 5 '], Number],
  uint64: [['18446744073709551615', '+1', '02'], (text) => String(BigInt(text))],
  'decimal64 { fraction-digits 2; }': [['1', '+01.50', '-0.10'], Number],
  boolean: [['true', ' false '], (text) => text.trim()],
  'bits { bit a; bit b; }': [['b a', ' a '], (text) => text.trim().split(' ').sort().join()],
  binary: [['QQ==', 'QUJD\nREVG'], (text) => text.replace(/\s/g, '')],
  'union { type int8; type string; }': [['5', 'five', '500'], (text) => text],
  'identityref { base m:kind; }': [['p:one', 'q:two'], resolved],
  'instance-identifier { require-instance false; }': [["/p:fixed[p:id='p:one x']", '/p:fixed'], resolved],
  'yang:xpath1.0': [['/p:fixed/q:more', "count(/q:a[p:b='p:c']) > 1"], resolved],
  'inet:ipv6-address': [['2001:DB8:0::1', '2001:db8::2', '0:0:0:0:0:0:0:3'], ipv6],
  'yang:mac-address': [['AA:BB:CC:00:00:01', 'aa:bb:cc:00:00:02'], (text) => text.toLowerCase()],
};
const type = fc.constantFrom(...Object.keys(TYPES));
const MODULES = { m: 'urn:m', x: 'urn:x' };

function nodeModel(depth) {
  const children = depth > 0 && fc.array(nodeModel(depth - 1), { minLength: 1, maxLength: 4 });
  const record = (kind, more = {}) => fc.record({ kind: fc.constant(kind), ...more }, { noNullPrototype: true });
  const leaves = [
    record('leaf', { type }),
    record('leaf', { type: fc.constant('int32'), fallback: fc.constant('7') }),
    record('leaf-list', { type, isOrdered: fc.boolean() }),
    record('anydata'),
  ];
  if (!children) return fc.oneof(...leaves);
  const branches = [
    record('container', { children, presence: fc.boolean() }),
    record('list', { children, keys: fc.array(type, { minLength: 1, maxLength: 2 }), isOrdered: fc.boolean() }),
  ];
  return fc.oneof(...leaves, ...branches, ...branches);
}

function named(node, name, module) {
  const keys = (node.keys ?? []).map((key, index) => ({ kind: 'leaf', type: key, name: `k${index}`, module }));
  const others = (node.children ?? []).map((child, index) => named(child, `n${index}`, module));
  return { ...node, name, module, keys, children: [...keys, ...others] };
}

function yangOf({ kind, name, type, fallback, presence, isOrdered, keys, children }) {
  const statements = [
    type && `type ${type}${type.endsWith('}') ? '' : ';'}`,
    fallback && `default ${fallback};`,
    presence && 'presence "on";',
    isOrdered && 'ordered-by user;',
    keys?.length && `key "${keys.map((key) => key.name).join(' ')}";`,
    ...(children ?? []).map(yangOf),
  ];
  return `${kind} ${name} { ${statements.filter(Boolean).join(' ')} }`;
}

/** `count` random top-level containers in the module m, to each of which the module x adds a node. */
export function randomModels(count, seed) {
  const parts = fc.tuple(fc.array(nodeModel(2), { minLength: 2, maxLength: 5 }), nodeModel(1));
  const tops = fc.sample(parts, { seed, numRuns: count }).map(([children, added], index) => {
    const top = named({ kind: 'container', children }, `top${index}`, 'm');
    return { ...top, own: top.children, added: named(added, 'added', 'x') };
  });
  const head = (name) =>
    `module ${name} { yang-version 1.1; namespace "${MODULES[name]}"; prefix ${name};
     import ietf-inet-types { prefix inet; } import ietf-yang-types { prefix yang; }`;
  return {
    tops: tops.map((top) => ({ ...top, children: [...top.own, top.added] })),
    files: {
      'm.yang': `${head('m')} identity kind; identity one { base kind; }
        list fixed { key id; leaf id { type string; } } ${tops.map(yangOf).join('\n')} }`,
      'x.yang': `${head('x')} import m { prefix m; } identity two { base m:kind; }
        ${tops.map(({ name, added }) => `augment "/m:${name}" { ${yangOf(added)} }`).join('\n')} }`,
    },
  };
}

const escaped = (text) => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const attributes = fc.oneof(
  { weight: 5, arbitrary: fc.constant('') },
  fc.constantFrom(' inactive="inactive"', ' xmlns:v="urn:vendor" v:tag="v:a &amp; b"', ' q:mark="1" note=""'),
);
const ANY_CONTENT = [
  '<a>1</a><a b="2">x</a>',
  '<p:fixed><p:id>7</p:id></p:fixed>',
  '<other xmlns="urn:elsewhere"><a/></other>',
];
const STRAYS = ['<stray>1</stray>', '<extra xmlns="urn:unloaded"><deep>2</deep></extra>'];

/** XML for the instances of a node. With `hasStrays`, elements that no module describes stand among them. */
export function randomData(node, hasStrays, isKey = false) {
  const { kind, name, module, keys = [] } = node;
  const element = ([content, own, isPrefixed]) => {
    const tag = isPrefixed ? `${module === 'm' ? 'p' : 'q'}:${name}` : name;
    return `<${tag} xmlns="${MODULES[module]}"${own}>${content}</${tag}>`;
  };
  const content = node.type
    ? fc.constantFrom(...TYPES[node.type][0]).map(escaped)
    : kind === 'anydata'
      ? fc.constantFrom(...ANY_CONTENT)
      : fc
          .tuple(
            ...node.children.map((child) => randomData(child, hasStrays, keys.includes(child))),
            fc.constantFrom('', '', '', ...(hasStrays ? STRAYS : [])),
          )
          .chain((members) => fc.shuffledSubarray(members, { minLength: members.length }))
          .map((members) => members.join('\n'));
  const instance = fc.tuple(content, attributes, fc.boolean()).map(element);
  if (kind !== 'list' && kind !== 'leaf-list')
    return isKey || node.own ? instance : fc.oneof(instance, instance, fc.constant(''));
  const selector = (xml) => idOf(parse(inData(xml)).children[0], node);
  return fc.uniqueArray(instance, { selector, maxLength: 3 }).map((entries) => entries.join(''));
}

export const inData = (xml) => `<data xmlns:p="${MODULES.m}" xmlns:q="${MODULES.x}">${xml}</data>`;

/** Elements by saxes, each with the prefixes that are in scope. */
export function parse(xml) {
  const parser = new SaxesParser({ xmlns: true });
  const open = [{ children: [], scope: {} }];
  parser.on('opentag', ({ local: name, uri, ns, attributes: all }) => {
    const own = Object.values(all).filter((attribute) => !attribute.uri.endsWith('/xmlns/'));
    const element = { name, uri, attributes: own, scope: { ...open.at(-1).scope, ...ns }, text: '', children: [] };
    open.at(-1).children.push(element);
    open.push(element);
  });
  parser.on('text', (text) => {
    open.at(-1).text += text;
  });
  parser.on('closetag', () => open.pop());
  parser.write(xml).close();
  return open[0].children[0];
}

const modelOf = (element, parent) =>
  parent?.children?.find(({ name, module }) => name === element.name && MODULES[module] === element.uri);
const valueIn = ({ text, scope }, node) => TYPES[node.type][1](text, (prefix) => scope[prefix]);

function idOf(element, node) {
  const keyOf = (key) =>
    valueIn(
      element.children.find(({ name }) => name === key.name),
      key,
    );
  const keys = node?.kind === 'leaf-list' ? [valueIn(element, node)] : (node?.keys ?? []).map(keyOf);
  return JSON.stringify([element.uri, element.name, ...keys]);
}

/** What the children of an element mean, whatever their spelling, their prefixes and any order that does not count. */
export function meaningOf(parent, model) {
  const members = parent.children.flatMap((element) => {
    const node = modelOf(element, model);
    const marks = element.attributes
      .filter(({ uri }) => uri !== NETCONF)
      .map(({ uri, local, value }) => `{${uri}}${local}=${resolved(value, (prefix) => element.scope[prefix])}`);
    const content = node?.type
      ? valueIn(element, node)
      : element.children.length > 0 || node
        ? meaningOf(element, node)
        : element.text;
    const isImplied = node?.fallback
      ? content === Number(node.fallback)
      : node?.kind === 'container' && !node.presence && content.length === 0;
    const rank = node?.isOrdered || !node ? `${element.uri} ${element.name}` : idOf(element, node);
    return isImplied && marks.length === 0 ? [] : [{ rank, marks: marks.sort(), content }];
  });
  return members.sort((a, b) => (a.rank < b.rank ? -1 : Number(a.rank > b.rank)));
}

/** Does what an `edit-config` says to the children of `target` (RFC 6241 §7.2). */
export function applyConfig(target, config, model) {
  for (const element of config.children) {
    const node = modelOf(element, model);
    const operation = element.attributes.find(({ uri }) => uri === NETCONF)?.value ?? 'merge';
    const at = target.children.findIndex(
      (old) => modelOf(old, model) === node && idOf(old, node) === idOf(element, node),
    );
    if (operation === 'delete') target.children.splice(at, Number(at >= 0));
    else if (at < 0) target.children.push(element);
    else if (operation !== 'merge' || node.kind === 'anydata') target.children[at] = element;
    else if (!node.type) applyConfig(target.children[at], element, node);
    else if (!model.keys?.includes(node)) target.children[at] = element;
  }
}

/** The topmost elements that the model lacks. */
export function straysIn(parent, model) {
  return parent.children.flatMap((element) => {
    const node = modelOf(element, model);
    return !node ? [element] : node.kind === 'anydata' ? [] : straysIn(element, node);
  });
}
