import { absentAt, rpcError } from '../src/data/errors.ts';
import { childByName, describeUnknown } from '../src/data/path/names.ts';
import type { Interruptible } from '../src/runtime/interruptible.ts';
import { quote, suggest } from '../src/runtime/suggest.ts';
import { isData, isOperation, type Module, type Schema, type SchemaNode } from '../src/yang/schema.ts';
import { formatSourceId } from '../src/yang/source.ts';

const COUNTS = ['depth', 'width', 'offset', 'limit', 'max-nodes'] as const;
const TEXTS = ['revision', 'subtree'] as const;

/** Which part of a schema a document covers. A count of 0 sets no limit. */
export type DocumentScope = Readonly<Record<(typeof COUNTS)[number], number>> &
  Readonly<Record<(typeof TEXTS)[number] | 'module', string | undefined>>;

/** How many levels are covered from a node on, its own included, and how many children of each node. */
export interface Extent {
  readonly depth: number;
  readonly width: number;
}

/** The topmost nodes of a document, and how far below them it goes. */
export interface Coverage {
  readonly starts: readonly SchemaNode[];
  readonly extent: Extent;
  /** Whether the document also has the datastore's own resource and its streams. */
  readonly hasRoot: boolean;
  /** Whether `max-nodes` has lowered the depth. */
  readonly isCut: boolean;
}

/** `written` is the URL's `module` or `module(revision)`. */
export function parseScope(query: string, written?: string): DocumentScope {
  const parameters = new URLSearchParams(query);
  const known: readonly string[] = [...COUNTS, ...TEXTS];
  for (const name of parameters.keys()) {
    if (!known.includes(name)) throw invalid(`there is no query parameter ${quote(name)}${suggest(name, known)}`);
  }
  const count = (name: string): number => {
    const text = parameters.get(name) || '0';
    if (!/^\d{1,9}$/.test(text))
      throw invalid(`${name} cannot be ${quote(text)}; it is a whole number, and 0 sets no limit`);
    return Number(text);
  };
  const [, module = written, revision] = /^(.*)\((.*)\)$/s.exec(written ?? '') ?? [];
  return {
    module,
    revision: revision || parameters.get('revision') || undefined,
    subtree: parameters.get('subtree') || undefined,
    depth: count('depth'),
    width: count('width'),
    offset: count('offset'),
    limit: count('limit'),
    'max-nodes': count('max-nodes'),
  };
}

/** A node's data children, operations and notifications, with choices flattened. */
export function membersOf(node: SchemaNode): SchemaNode[] {
  return [...node.children, ...[...node.named.values()].flat().filter((member) => !isData(member))];
}

export function childrenWithin(node: SchemaNode, { depth, width }: Extent): SchemaNode[] {
  return depth > 1 ? membersOf(node).slice(0, width) : [];
}

/** The modules that have top-level nodes, by name. `offset` and `limit` count these. */
export function topModules(schema: Schema): Module[] {
  return [...new Set(membersOf(schema.root).map(({ module }) => module))].sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function* coverageOf(schema: Schema, scope: DocumentScope): Interruptible<Coverage> {
  const starts = yield* startsOf(schema, scope);
  const width = scope.width || Infinity;
  const asked = scope.depth || Infinity;
  const depth = scope['max-nodes'] ? yield* depthFitting(starts, { depth: asked, width }, scope['max-nodes']) : asked;
  const hasRoot = scope.module === undefined && scope.subtree === undefined && scope.offset === 0;
  return { starts, extent: { depth, width }, hasRoot, isCut: depth < asked };
}

function* startsOf(schema: Schema, scope: DocumentScope): Interruptible<SchemaNode[]> {
  const module = scope.module === undefined ? undefined : moduleNamed(schema, scope.module, scope.revision);
  if (scope.subtree !== undefined) return [nodeAt(schema, scope.subtree)];
  if (module) return yield* topmostOf(module, schema.root);
  const page = topModules(schema).slice(scope.offset, scope.limit ? scope.offset + scope.limit : undefined);
  const byModule = new Map(page.map((owner): [Module, SchemaNode[]] => [owner, []]));
  for (const node of membersOf(schema.root)) byModule.get(node.module)?.push(node);
  return [...byModule.values()].flat();
}

function moduleNamed(schema: Schema, name: string, revision: string | undefined): Module {
  const module = schema.modules.get(name);
  if (module && (revision ?? module.revision) === module.revision) return module;
  const all = [...schema.modules.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  const existing = (module ? [module] : all).map((known) => `${known.name}(${known.revision})`);
  const missing = quote(formatSourceId({ name, revision: revision ?? '' }));
  throw absentAt([], `there is no module ${missing}; there ${module ? 'is' : 'are'} ${existing.join(', ') || 'none'}`);
}

/** A module's top-level nodes, and those that it adds to other modules' trees. */
function* topmostOf(module: Module, root: SchemaNode): Interruptible<SchemaNode[]> {
  const found: SchemaNode[] = [];
  const waiting = [root];
  for (const parent of waiting) {
    for (const node of membersOf(parent)) {
      if (node.module === module) found.push(node);
      else if (isData(node) && node.named.size > 0) waiting.push(node);
    }
    yield;
  }
  return found;
}

/** `path` is as in a URL; keys may be left out. */
function nodeAt(schema: Schema, path: string): SchemaNode {
  return path
    .split('/')
    .filter(Boolean)
    .reduce<SchemaNode>((parent, segment) => {
      const name = segment.replace(/=.*/s, '');
      const node = isOperation(parent) || parent.kind === 'notification' ? undefined : childByName(parent, name);
      if (!node) throw absentAt([], `subtree: ${describeUnknown(parent, name, schema)}`);
      return node;
    }, schema.root);
}

function* depthFitting(starts: readonly SchemaNode[], extent: Extent, maxNodes: number): Interruptible<number> {
  let level = starts;
  for (let depth = 1, count = level.length; depth < extent.depth && level.length > 0; depth++) {
    const next: SchemaNode[] = [];
    for (const node of level.filter(isData)) {
      for (const child of childrenWithin(node, extent)) next.push(child);
      if (count + next.length > maxNodes) return depth;
      yield;
    }
    count += next.length;
    level = next;
  }
  return extent.depth;
}

function invalid(message: string): Error {
  return rpcError('protocol', 'invalid-value', message);
}
