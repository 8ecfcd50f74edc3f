import fc from 'fast-check';
import { formatScaled, inRanges } from '../../src/yang/ranges.ts';
import { isDerivedFrom, isKey, isLeaf, isMultiple, qualifiedName } from '../../src/yang/schema.ts';

/** Tried against a string's restrictions. They are canonical for the types that libyang rewrites, and we do not. */
const TEXTS = [
  ...['192.0.2.1', '224.0.0.5', '2001:db8::1', 'ff02::5', '192.0.2.0/24', '2001:db8::/32', 'example.com'],
  ...[
    '00:00:5e:00:53:01',
    '2026-01-02T03:04:05+00:00',
    '2026-01-02',
    '0:65000:1',
    '65000:1',
    '1.3.6.1',
    '0000.0000.0001',
  ],
  ...['a', 'eth0', 'ABC', '12', '*', '', 'x <&> "é" 😀'],
];
/** libyang parses these as XPath. */
const XPATH = /xpath|node-instance-identifier/i;

const escapeXml = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Writes XML for a schema by itself, with none of the codecs, in spellings that are valid but not always canonical. */
export class Sampler {
  leaves = 0;
  kinds = new Set();
  #numbers;
  #at = 0;
  #identities;

  constructor(schema, seed) {
    this.#numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 1009 });
    this.#identities = [...schema.modules.values()].flatMap(({ identities }) => [...identities.values()]);
  }

  /** One case of each choice, and one entry of each list. */
  children(parent) {
    const ordered = [...parent.keys, ...parent.declared.filter((node) => !isKey(node))];
    return ordered.map((node) => this.instanceOf(node)).join('');
  }

  instanceOf(node) {
    if (node.kind === 'choice') return node.declared.length > 0 ? this.children(this.#pick(node.declared)) : '';
    const open = `<${node.name} xmlns="${node.module.namespace}"`;
    if (isLeaf(node)) {
      const value = this.#value(node);
      if (!value) return '';
      this.leaves++;
      return `${open}${value.declaration ?? ''}>${escapeXml(value.text)}</${node.name}>`;
    }
    if (node.kind !== 'container' && node.kind !== 'list') return '';
    const content = this.children(node);
    const hasKeys = node.keys.every((key) => this.#value(key));
    return hasKeys && (content || node.presence) ? `${open}>${content}</${node.name}>` : '';
  }

  #value(leaf) {
    if (XPATH.test(leaf.typeName)) return undefined;
    const values = leaf.scalars.flatMap((type) => {
      const value = this.#pick(this.#valuesOf(type, leaf));
      return value === undefined ? [] : [{ kind: type.kind, ...(typeof value === 'string' ? { text: value } : value) }];
    });
    const value = this.#pick(values);
    if (value) this.kinds.add(value.kind);
    return value;
  }

  #valuesOf(type, leaf) {
    switch (type.kind) {
      case 'integer':
      case 'decimal64':
        return type.ranges
          .flatMap(({ min, max }) => [min, max, (min + max) / 2n])
          .map((number) => formatScaled(number, type.fractionDigits ?? 0))
          .flatMap((text) => (text.startsWith('-') || leaf.scalars.length > 1 ? [text] : [text, `+${text}`]));
      case 'string':
        return TEXTS.filter(
          (text) =>
            inRanges(BigInt([...text].length), type.lengths) && type.patterns.every((pattern) => pattern.allows(text)),
        );
      case 'binary':
        return [
          Buffer.alloc(Number(type.lengths[0].min) || Math.min(4, Number(type.lengths[0].max)), 251).toString('base64'),
        ];
      case 'boolean':
        return ['true', 'false'];
      case 'empty':
        return [''];
      case 'enumeration':
        return [...type.members.keys()];
      case 'bits':
        return [
          [...type.members.keys()]
            .filter(() => this.#pick([true, false]))
            .reverse()
            .join(' '),
        ];
      case 'identityref':
        return this.#derivedFrom(type).map(({ name, module }) => ({
          text: `p:${name}`,
          declaration: ` xmlns:p="${module.namespace}"`,
        }));
      default: {
        let top = leaf;
        while (top.parent.parent) top = top.parent;
        return isMultiple(top) ? [] : [{ text: `/p:${top.name}`, declaration: ` xmlns:p="${top.module.namespace}"` }];
      }
    }
  }

  #derived = new Map();

  #derivedFrom({ bases }) {
    const key = bases.map(qualifiedName).join();
    if (!this.#derived.has(key)) {
      this.#derived.set(
        key,
        this.#identities.filter((identity) => bases.every((base) => isDerivedFrom(identity, base))),
      );
    }
    return this.#derived.get(key);
  }

  #pick(items) {
    return items[this.#numbers[this.#at++ % this.#numbers.length] % items.length];
  }
}
