import type { EncodedData } from '../data/encoding.ts';
import { rpcError } from '../data/errors.ts';
import { type JsonValue, parsingJson } from '../data/json/parser.ts';
import { type Document, jsonDocument, xmlDocument } from '../data/patch/document.ts';
import { keyLeavesOf, type Path } from '../data/path/path.ts';
import type { LabelLookup } from '../data/selector.ts';
import { shownText } from '../data/value.ts';
import { parsingXml, type XmlElement } from '../data/xml/element.ts';
import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';

/** What a value may refer to. */
export interface Variables {
  readonly node: string;
  readonly labels: LabelLookup;
  /** The entry that `for-each` has found. */
  readonly entry: Path;
}

const REFERENCE = /\$\$\{|\$\{([^}]*)(\}?)/g;
const FORMS = ['node', 'label:NAME', 'key:LIST', 'key:LIST/LEAF'].map((form) => `\${${form}}`).join(', ');

/** The value with its references filled in. That happens after parsing, so what is put in stays text. */
export function* substituting({ encoding, text }: EncodedData, variables: Variables): Interruptible<Document> {
  const fill = (written: string): string =>
    written.replace(REFERENCE, (whole, name?: string, end?: string) =>
      name === undefined ? '${' : resolve(end ? name : '', whole, variables),
    );
  return encoding === 'json'
    ? jsonDocument(yield* inJson(yield* parsingJson(text), fill))
    : xmlDocument(yield* inXml(yield* parsingXml(text), fill));
}

function resolve(reference: string, written: string, { node, labels, entry }: Variables): string {
  const [kind, name = ''] = reference.split(/:(.*)/s);
  const invalid = (problem: string): Error => rpcError('protocol', 'invalid-value', `${quote(written)}: ${problem}`);
  if (reference === 'node') return node;
  if (kind !== 'label' && kind !== 'key') throw invalid(`a reference is one of ${FORMS}`);
  const value = kind === 'label' ? labels(name) : keyIn(entry, name);
  if (value === undefined)
    throw invalid(
      kind === 'label'
        ? 'the node has no such label'
        : 'for-each has no such key; name the leaf of a list with several',
    );
  return value;
}

function keyIn(entry: Path, name: string): string | undefined {
  const [list, leaf] = name.split('/');
  const step = entry.findLast(({ node, keys }) => keys && node.name === list);
  const leaves = step ? keyLeavesOf(step.node) : [];
  const key = step?.keys?.[leaves.findIndex((each) => (leaf === undefined ? leaves.length === 1 : each.name === leaf))];
  return key && shownText(key);
}

function* inJson(value: JsonValue, fill: (text: string) => string): Interruptible<JsonValue> {
  if (shouldYield()) yield;
  if (typeof value === 'string') return fill(value);
  if (!(value instanceof Map) && !Array.isArray(value)) return value;
  const members: [string, JsonValue][] = [];
  for (const [name, member] of value.entries()) members.push([String(name), yield* inJson(member, fill)]);
  return value instanceof Map ? new Map(members) : members.map(([, member]) => member);
}

function* inXml(element: XmlElement, fill: (text: string) => string): Interruptible<XmlElement> {
  if (shouldYield()) yield;
  const content: (XmlElement | string)[] = [];
  for (const item of element.content) content.push(typeof item === 'string' ? fill(item) : yield* inXml(item, fill));
  return { ...element, content };
}
