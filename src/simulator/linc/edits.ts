import { RpcError, rpcError } from '../../data/errors.ts';
import { dataOf } from '../../data/json/syntax.ts';
import { type BodySyntax, decodeBody } from '../../data/patch/body.ts';
import type { Path } from '../../data/path/path.ts';
import { applyEdits, type Edit, withChild } from '../../data/tree/edit.ts';
import { childNamed, type DataNode, find, textOf, walk } from '../../data/tree/tree.ts';
import { ownText, type XmlElement } from '../../data/xml/element.ts';
import { xmlSyntax } from '../../data/xml/syntax.ts';
import type { Schema } from '../../yang/schema.ts';

/** One list entry of an edit that LINC acts on. LINC silently drops the rest of the edit. */
export interface LincChange {
  readonly operation: string;
  readonly path: Path;
  readonly data: DataNode;
}

const OBEYS_OPERATION: ReadonlySet<string> = new Set(['controller', 'queue', 'external-certificate']);
const IGNORES_OPERATION: ReadonlySet<string> = new Set(['configuration', 'advertised']);
const ACTED_ON = ['port', 'queue', 'switch', 'controller', 'external-certificate'];

/** LINC's errors have a tag, and nothing else. */
export function lincError(tag: string): RpcError {
  return rpcError('protocol', tag, '');
}

/** The changes in a `<config>`, in the order in which LINC makes them. */
export function readChanges(schema: Schema, config: XmlElement, id: string | undefined): LincChange[] {
  const operations = new Map<DataNode, string>();
  const standard = xmlSyntax(schema);
  const syntax: BodySyntax<XmlElement> = {
    ...standard,
    value: (element, leaf, path) =>
      standard.value({ ...element, content: [ownText(element).replace(/\s+/g, '')] }, leaf, path),
    intercept({ name, attributes }, _path, decode) {
      const [attribute, another] = attributes;
      const isAllowed = attribute?.name === 'operation' && attribute.namespace === '' && !another;
      if (attribute && !(isAllowed && (OBEYS_OPERATION.has(name) || IGNORES_OPERATION.has(name)))) {
        throw lincError('malformed-message');
      }
      const data = decode();
      operations.set(data, attribute?.value ?? 'merge');
      return data;
    },
  };
  let tree: DataNode;
  try {
    tree = decodeBody(syntax, config, [], { node: schema.root });
  } catch (error) {
    throw error instanceof RpcError ? lincError('malformed-message') : error;
  }
  const [first] = childNamed(tree, 'capable-switch')?.children.values() ?? [];
  if (first?.schema.name !== 'id') throw lincError('malformed-message');
  if (first.value?.text !== id) throw lincError('data-missing');
  const entries = [...walk(tree, [])].filter(([data]) => data.schema.kind === 'list');
  return ACTED_ON.flatMap((name) => entries.filter(([data]) => data.schema.name === name)).map(([data, path]) => ({
    operation: operations.get(data) ?? 'merge',
    path,
    data,
  }));
}

/** The configuration after one change. */
export function applyChange(schema: Schema, config: DataNode, { operation, path, data }: LincChange): DataNode {
  const { name } = data.schema;
  const existing = find(config, path);
  const write = (edit: Edit): DataNode => applyEdits(config, [edit]);
  const only = (...names: string[]): DataNode => ({
    ...data,
    children: new Map([...data.children].filter(([, member]) => names.includes(member.schema.name))),
  });
  if (name === 'port' || name === 'queue' || name === 'switch') {
    if (!existing) throw lincError('data-missing');
    if (operation === 'create' || operation === 'delete') throw lincError('operation-not-supported');
    if (operation === 'remove') return config;
    if (name === 'switch') return write({ operation: 'merge', path, data: only('id', 'datapath-id') });
    const changed = name === 'port' ? portAfter(schema, existing, data) : childNamed(data, 'properties');
    return changed
      ? write({ operation: 'replace', path, data: name === 'port' ? changed : withChild(existing, changed) })
      : config;
  }
  if (operation === 'create' && existing) throw lincError('data-exists');
  if (operation === 'delete' && !existing) throw lincError('data-missing');
  if (operation === 'delete' || operation === 'remove') {
    const isMeant = name === 'controller' || textOf(data, 'certificate') === textOf(existing, 'certificate');
    return isMeant ? write({ operation: 'remove', path }) : config;
  }
  if (name !== 'controller') return write({ operation: 'replace', path, data });
  if (!find(config, path.slice(0, 3))) throw lincError('data-missing');
  const taken = only('id', 'ip-address', 'port', ...(existing ? ['role'] : []));
  const fresh = existing ? {} : { role: 'equal', port: textOf(data, 'port') ?? 6633 };
  const forced = dataOf(schema, data.schema, { id: textOf(data, 'id'), protocol: 'tcp', ...fresh });
  return write({ operation: 'merge', path, data: [...forced.children.values()].reduce(withChild, taken) });
}

/** LINC clears the port flags that an edit leaves out, and loses the rates if the edit has any features. */
function portAfter(schema: Schema, port: DataNode, given: DataNode): DataNode {
  const written = childNamed(given, 'configuration');
  const flags = written?.schema.children.map(({ name, defaults }) => [name, textOf(written, name) ?? defaults[0]]);
  const configured =
    written && flags ? withChild(port, dataOf(schema, written.schema, Object.fromEntries(flags))) : port;
  const features = childNamed(given, 'features');
  const advertised = childNamed(features, 'advertised');
  if (!features || !advertised) return configured;
  const rest = new Map([...advertised.children].filter(([, { schema }]) => schema.name !== 'rate'));
  return withChild(configured, withChild(features, { ...advertised, children: rest }));
}
