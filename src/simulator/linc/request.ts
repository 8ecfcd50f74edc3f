import { RpcError, rpcError } from '../../data/errors.ts';
import { type BodySyntax, decodeBody } from '../../data/patch/body.ts';
import type { Path } from '../../data/path/path.ts';
import { childNamed, type DataNode, find, textOf, walk } from '../../data/tree/tree.ts';
import { childElements, ownText, type XmlElement } from '../../data/xml/element.ts';
import { xmlSyntax } from '../../data/xml/syntax.ts';
import type { Schema } from '../../yang/schema.ts';

/** One list entry of an edit that LINC acts on. LINC silently drops the rest of the edit. */
export interface LincChange {
  readonly operation: string;
  readonly path: Path;
  readonly data: DataNode;
}

/** Ends the session. `loses` is what LINC then forgets, as the process that held it starts again. */
export class LincCrash extends Error {
  constructor(readonly loses: 'nothing' | 'certificates' | 'everything') {
    super(`LINC has crashed, and lost ${loses}`);
  }
}

const TAKES_OPERATION = ['controller', 'queue', 'external-certificate', 'configuration', 'advertised'];
const ACTED_ON = ['port', 'queue', 'switch', 'controller', 'external-certificate'];

/** LINC's errors have a type and a tag, and nothing else. */
export function lincError(tag: string): RpcError {
  const type = tag === 'malformed-message' ? 'rpc' : tag === 'operation-not-supported' ? 'protocol' : 'application';
  return rpcError(type, tag, '');
}

/** The changes in a `<config>`, in the order in which LINC makes them. */
export function readChanges(schema: Schema, config: XmlElement, running: DataNode, byDefault: string): LincChange[] {
  const operations = new Map<DataNode, string>();
  const tree = decode(schema, config, operations);
  const id = textOf(tree, 'capable-switch', 'id');
  if (id === undefined) throw lincError('malformed-message');
  const nodes = [...walk(tree, [])];
  if (nodes.some(([data]) => crashesDecoder(data))) throw new LincCrash('certificates');
  if (id !== textOf(running, 'capable-switch', 'id')) throw lincError('data-missing');
  const changes = ACTED_ON.flatMap((name) =>
    nodes.filter(([{ schema }]) => schema.kind === 'list' && schema.name === name),
  )
    .filter(([data]) => data.schema.name !== 'queue' || childNamed(data, 'properties'))
    .map(([data, path]) => ({ operation: operations.get(data) ?? byDefault, path, data }));
  for (const change of changes) checkSwitchOf(change, running);
  return changes;
}

function decode(schema: Schema, config: XmlElement, operations: Map<DataNode, string>): DataNode {
  const standard = xmlSyntax(schema);
  const syntax: BodySyntax<XmlElement> = {
    ...standard,
    *members(element, node, path) {
      const known = childElements(element).filter((child) => !isValidTunnel(child));
      const members = yield* standard.members({ ...element, content: known }, node, path);
      const isOutOfOrder = members.some(([member], index) => member.order < (members[index - 1]?.[0].order ?? 0));
      if (isOutOfOrder || known.some(({ name }) => name.endsWith('tunnel'))) throw lincError('malformed-message');
      return members;
    },
    value(element, leaf, path) {
      const text = ownText(element).replace(/[\n\r\t ]/g, '');
      if (/[^\0-\xff]/.test(text)) throw new LincCrash('nothing');
      if (leaf.name === 'ip-address' && text.includes('%')) throw lincError('malformed-message');
      // Only the word "true" is true to LINC.
      return standard.value(
        { ...element, content: [leaf.type.kind === 'boolean' && /^[01]$/.test(text) ? 'false' : text] },
        leaf,
        path,
      );
    },
    *intercept({ name, attributes }, _path, decoding) {
      const [attribute, another] = attributes;
      const isAllowed = attribute?.name === 'operation' && !another && TAKES_OPERATION.includes(name);
      if (attribute && !isAllowed) throw lincError('malformed-message');
      const data = yield* decoding;
      if (attribute) operations.set(data, attribute.value);
      return data;
    },
  };
  try {
    return decodeBody(syntax, config, [], { node: schema.root });
  } catch (error) {
    throw error instanceof RpcError ? lincError('malformed-message') : error;
  }
}

/** LINC's XML Schema has `-address` for the IP endpoints of a tunnel, where the YANG has `-adress`. */
function isValidTunnel(element: XmlElement): boolean {
  const isMisspelt = childElements(element).some(({ name }) => /ipv.-adress$/.test(name));
  return element.name.endsWith('tunnel') && element.attributes.length === 0 && !isMisspelt;
}

function crashesDecoder(data: DataNode): boolean {
  const { name, kind } = data.schema;
  const hasMetadata = childNamed(data, 'metadata-match') && childNamed(data, 'metadata-write');
  return name === 'DSAKeyValue' || (name === 'flow-table' && kind === 'list' && !hasMetadata);
}

/** LINC reads the number of a logical switch out of a name, and does not check that there is such a switch. */
function checkSwitchOf({ path, data }: LincChange, running: DataNode): void {
  const { name } = data.schema;
  const owner = /^LogicalSwitch\d+/.exec(path[2]?.keys?.[0]?.text ?? '')?.[0];
  if (!owner || name === 'external-certificate' || find(running, path.slice(0, 3))) return;
  const switches = [...(childNamed(running, 'capable-switch', 'logical-switches')?.children.values() ?? [])];
  const logical = switches.find((entry) => textOf(entry, 'id') === owner);
  if (!logical) throw new LincCrash('certificates');
  if (name === 'queue' && !childNamed(logical, 'resources', 'queue')) throw new LincCrash('everything');
}
