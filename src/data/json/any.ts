import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { LongText } from '../../runtime/text.ts';
import { splitPrefix } from '../../yang/library.ts';
import {
  isAny,
  isKey,
  isLeaf,
  isMultiple,
  isOperation,
  type LeafNode,
  type Schema,
  type SchemaNode,
  TEXT,
} from '../../yang/schema.ts';
import { type Annotations, mergeAnnotations } from '../annotations.ts';
import { errorAt } from '../errors.ts';
import { childByNamespace } from '../path/names.ts';
import type { Path } from '../path/path.ts';
import { asAnnotations, declaredIn, prefixesIn, scopeOf } from '../prefixes.ts';
import { spellingOf, type Value } from '../value.ts';
import { readValue } from '../value-parser.ts';
import type { Warn } from '../warnings.ts';
import { annotationsOfTag, tagPartsOf } from '../xml/attributes.ts';
import { childElements, elementOf, formattingContent, ownText, parsingXml, type XmlElement } from '../xml/element.ts';
import { escapeAttribute, printable } from '../xml/escape.ts';
import { XmlError } from '../xml/scanner.ts';
import { xmlValue } from '../xml/values.ts';
import {
  Annotated,
  dataMembers,
  formatMetadata,
  type JsonItem,
  jsonOf,
  parseMetadata,
  withSiblingMetadata,
} from './metadata.ts';
import type { JsonObject, JsonValue } from './parser.ts';
import { jsonValue, tokenOf } from './values.ts';

// The content of anydata and anyxml is kept as XML. In JSON, what a loaded model covers is typed (RFC 7951 §5.5). All
// else is strings, in an array only where an element repeats. Values keep their spelling, since a device may not look
// inside.

/** The one member of an object whose element has both text and children. Its value is that content, as XML. */
const MIXED = '#xml';
/** The annotation that gives an element a namespace which no loaded module has. */
const NAMESPACE = 'xmlns';

/** The node that an element stands for. Top-level nodes may start inside anydata, and wherever the namespace changes. */
function nodeFor(
  { name, namespace }: Pick<XmlElement, 'name' | 'namespace'>,
  outerNamespace: string,
  owner: SchemaNode | undefined,
  schema: Schema | undefined,
): SchemaNode | undefined {
  const startsAnew = owner ? isAny(owner) : namespace !== outerNamespace;
  const parent = startsAnew ? schema?.root : owner;
  const node = parent && childByNamespace(parent, name, namespace);
  return node && !isOperation(node) ? node : undefined;
}

interface Instance {
  readonly json: string;
  /** For the member "@name" beside it. An object holds its own. */
  readonly metadata: string | undefined;
}

/** Writes elements as JSON. Without a schema, names lose their namespaces. */
export class AnyToJson {
  constructor(
    private readonly schema?: Schema,
    private readonly warn?: Warn,
  ) {}

  /** `node` is what the element stands for, if that is known. */
  *instance(element: XmlElement, node?: SchemaNode, own?: Annotations): Interruptible<Instance> {
    if (shouldYield()) yield;
    const text = ownText(element);
    const annotations = mergeAnnotations(own, this.annotationsOf(element));
    const format = (all: Annotations): string | undefined => all && formatMetadata(all, this.schema);
    const isBranch = node !== undefined && !isLeaf(node) && node.kind !== 'anyxml';
    if (childElements(element).length === 0 && !(isBranch && text.trim() === '')) {
      const value = this.valueIn(element, node);
      return { json: jsonValue(value), metadata: format(mergeAnnotations(value.annotations, annotations)) };
    }
    const isMixed = text.trim() !== '';
    const members = isMixed
      ? `"${MIXED}":${JSON.stringify(yield* formattingContent(element))}`
      : yield* this.members(element, node);
    const metadata = format(isMixed ? mergeAnnotations(this.valueIn(element).annotations, annotations) : annotations);
    // RFC 7952 §5.2: anydata holds its metadata as a container does, and anyxml has it beside it as a leaf does.
    if (node?.kind === 'anyxml') return { json: `{${members}}`, metadata };
    return { json: `{${metadata ? `"@":${metadata}${members && ','}` : ''}${members}}`, metadata: undefined };
  }

  /** An element's children as the members of an object. With `isTop` they are notifications, and so objects. */
  *members(parent: XmlElement, owner?: SchemaNode, isTop = false): Interruptible<string> {
    const { schema } = this;
    const groups = new Map<string, XmlElement[]>();
    let previous: string | undefined;
    for (const child of childElements(parent)) {
      const module = child.namespace === parent.namespace ? undefined : schema?.namespaces.get(child.namespace);
      const name = module ? `${module.name}:${child.name}` : child.name;
      if (!groups.get(name)?.push(child)) groups.set(name, [child]);
      else if (name !== previous && (!owner || owner.kind === 'anyxml'))
        this.warn?.(`JSON cannot keep the order of <${child.name}> and its siblings in <${parent.name}>; XML does`);
      previous = name;
      if (shouldYield()) yield;
    }
    let members = '';
    for (const [name, elements] of groups) {
      const [data, metadata] = [new LongText(), new LongText()];
      let [isArray, hasMetadata, comma] = [elements.length > 1, false, ''];
      for (const element of elements) {
        const node = nodeFor(element, parent.namespace, owner, schema);
        isArray ||= node !== undefined && isMultiple(node);
        const fits = node && (isMultiple(node) || elements.length === 1);
        const instance = isTop
          ? yield* this.instance(element, UNKNOWN_NOTIFICATION)
          : yield* this.instance(element, fits ? node : undefined, this.namespaceOf(element, parent));
        hasMetadata ||= instance.metadata !== undefined;
        data.add(comma + instance.json);
        metadata.add(comma + (instance.metadata ?? 'null'));
        comma = ',';
      }
      const pair = (member: string, values: string): string =>
        `${JSON.stringify(member)}:${isArray ? `[${values}]` : values}`;
      members += (members && ',') + pair(name, data.text) + (hasMetadata ? `,${pair(`@${name}`, metadata.text)}` : '');
    }
    return members;
  }

  private valueIn(element: XmlElement, node?: SchemaNode): Value {
    const [{ schema }, text] = [this, ownText(element)];
    if (schema && node && isLeaf(node)) return verbatim(readValue(node, text, { schema, scope: element.scope }));
    // A prefix that is its module's name needs no declaration in JSON.
    const annotations = asAnnotations(
      declaredIn(text, element.scope).filter(([prefix, uri]) => schema?.modules.get(prefix)?.namespace !== uri),
    );
    return annotations ? { text, type: TEXT, annotations } : { text, type: TEXT };
  }

  private annotationsOf(element: XmlElement): Annotations {
    if (element.attributes.length === 0) return undefined;
    return annotationsOfTag(element, this.schema, (leaf, text) =>
      readValue(leaf, text, { schema: this.schema as Schema, scope: element.scope }),
    );
  }

  private namespaceOf({ namespace }: XmlElement, parent: XmlElement): Annotations {
    if (!this.schema || namespace === parent.namespace || this.schema.namespaces.has(namespace)) return undefined;
    return [{ name: NAMESPACE, namespace: '', value: { text: namespace, type: TEXT } }];
  }
}

/** Has no children, and makes an empty element an object. */
const UNKNOWN_NOTIFICATION = { kind: 'notification', named: new Map() } as unknown as SchemaNode;

function verbatim(value: Value): Value {
  return value.spelling !== undefined && value.type.kind === 'string' ? { ...value, keepsSpelling: true } : value;
}

/** The reverse of `AnyToJson`, for the instance at `path`. The content is not held to its model. */
export class AnyFromJson {
  constructor(
    private readonly schema: Schema,
    private readonly path: Path,
    /** If given, a member of a module that is not loaded is left out, and not refused. */
    private readonly onUnknown?: (module: string) => void,
  ) {}

  *element(
    name: string,
    inherited: string,
    item: JsonItem,
    nodeIn: (namespace: string) => SchemaNode | undefined,
  ): Interruptible<XmlElement> {
    if (shouldYield()) yield;
    const value = jsonOf(item);
    if (Array.isArray(value) && !(value.length === 1 && value[0] === null))
      throw this.malformed(`"${name}" has an array where XML can have none`);
    const metadata = [
      item instanceof Annotated ? item.metadata : undefined,
      value instanceof Map ? value.get('@') : undefined,
    ];
    const namespace = this.namespaceIn(metadata) ?? inherited;
    const annotations = metadata.map((entry) => this.annotationsIn(entry)).reduce(mergeAnnotations);
    const node = nodeIn(namespace);
    const { content, declarations } =
      value instanceof Map
        ? { content: yield* this.content(value, namespace, node), declarations: undefined }
        : this.text(value, node && isLeaf(node) ? node : undefined, annotations);
    return {
      ...elementOf(name, namespace, content),
      ...tagPartsOf(mergeAnnotations(annotations, declarations), this.schema),
    };
  }

  private *content(
    object: JsonObject,
    namespace: string,
    owner: SchemaNode | undefined,
  ): Interruptible<XmlElement['content']> {
    const { schema, path } = this;
    const members = dataMembers(object, path);
    if (members.length === 1 && object.has(MIXED)) return yield* this.mixed(object.get(MIXED), namespace);
    const children: { readonly rank: number; readonly element: XmlElement }[] = [];
    for (const [reference, member] of members) {
      const [prefix, name] = splitPrefix(reference);
      const inner = prefix === undefined ? namespace : schema.modules.get(prefix)?.namespace;
      if (inner === undefined && this.onUnknown) {
        this.onUnknown(prefix ?? '');
        continue;
      }
      if (inner === undefined) throw errorAt(path, 'unknown-element', `there is no module ${quote(prefix ?? '')}`);
      if (!/^[\p{L}_][\p{L}\p{N}_.-]*$/u.test(name)) throw this.malformed(`${quote(reference)} is not a name`);
      const nodeIn = (own: string): SchemaNode | undefined =>
        nodeFor({ name, namespace: own }, namespace, owner, schema);
      const node = nodeIn(inner);
      const rank = node && isKey(node) ? node.order : (owner?.keys.length ?? 0);
      const instances = withSiblingMetadata(object, reference, Array.isArray(member) ? member : [member], path);
      for (const instance of instances)
        children.push({ rank, element: yield* this.element(name, inner, instance, nodeIn) });
    }
    // In XML an entry's keys come first (RFC 7950 §7.8.5).
    return children.sort((a, b) => a.rank - b.rank).map(({ element }) => element);
  }

  private text(
    item: JsonValue,
    leaf: LeafNode | undefined,
    annotations: Annotations,
  ): { content: string[]; declarations: Annotations } {
    const { schema } = this;
    const scope = scopeOf(annotations);
    const isNumeric = leaf?.scalars.some(({ kind }) => kind === 'integer' || kind === 'decimal64') === true;
    const written = tokenOf(item, isNumeric)?.text ?? '';
    if (printable(written) !== written) throw this.malformed('has a control character, which XML cannot hold');
    const value = leaf && readValue(leaf, written, { schema, scope });
    const { text, modules } =
      value && value.type !== TEXT
        ? xmlValue(value, schema, spellingOf(value))
        : {
            text: written,
            modules: prefixesIn(written).flatMap((prefix) =>
              scope?.resolve(prefix) ? [] : (schema.modules.get(prefix) ?? []),
            ),
          };
    const declarations = asAnnotations([...modules].map(({ name, namespace }) => [name, namespace]));
    return { content: text === '' ? [] : [text], declarations: mergeAnnotations(value?.annotations, declarations) };
  }

  private *mixed(xml: JsonValue | undefined, namespace: string): Interruptible<XmlElement['content']> {
    if (typeof xml !== 'string') throw this.malformed(`"${MIXED}" must be a string of XML`);
    try {
      return (yield* parsingXml(`<mixed xmlns="${escapeAttribute(namespace)}">${xml}</mixed>`)).content;
    } catch (error) {
      throw error instanceof XmlError ? this.malformed(`"${MIXED}" is not well-formed XML`) : error;
    }
  }

  private namespaceIn(metadata: readonly (JsonValue | undefined)[]): string | undefined {
    const [given] = metadata.flatMap((entry) =>
      entry instanceof Map && entry.has(NAMESPACE) ? [entry.get(NAMESPACE)] : [],
    );
    if (given === undefined || typeof given === 'string') return given;
    throw this.malformed(`the annotation "${NAMESPACE}" must be a string`);
  }

  private annotationsIn(metadata: JsonValue | undefined): Annotations {
    const rest = metadata instanceof Map ? new Map([...metadata].filter(([name]) => name !== NAMESPACE)) : metadata;
    return parseMetadata(rest, this.schema, this.path);
  }

  private malformed(problem: string): Error {
    return errorAt(this.path, 'malformed-message', problem);
  }
}
