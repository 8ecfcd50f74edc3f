import { errorAt, type RpcError, rpcError } from '../../data/errors.ts';
import { childByName, describeUnknown, moduleOfPrefix, type NameContext } from '../../data/path/names.ts';
import type { Path, PathStep } from '../../data/path/path.ts';
import { parseValue } from '../../data/value-parser.ts';
import { Cursor } from '../../runtime/cursor.ts';
import { quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import { isData, isLeaf, type LeafNode, qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { type ChangeScope, SCOPES } from './change-feed.ts';

// The name of a stream of data changes says all about it, as OpenDaylight 6 wrote it. So it outlives a restart.

export const CHANGE_PREFIX = 'data-change-event-subscription/';
const MOUNT_STEP = 'yang-ext:mount';

/** A step of a path, before any schema is asked. Its keys are in order, or by name. */
export interface WrittenStep {
  readonly name: string;
  readonly keys: readonly string[] | ReadonlyMap<string, string>;
}

export interface ChangeName {
  readonly steps: readonly WrittenStep[];
  readonly datastore: 'CONFIGURATION' | 'OPERATIONAL';
  readonly scope: ChangeScope;
  readonly isJson: boolean;
}

const NAME = new RegExp(
  `^${CHANGE_PREFIX}(.+)/datastore=(CONFIGURATION|OPERATIONAL)/scope=(${SCOPES.join('|')})(/JSON)?$`,
);

export function parseChangeName(name: string): ChangeName | undefined {
  const [, path, datastore, scope, json] = NAME.exec(name) ?? [];
  try {
    const steps = path?.split('/').map((segment) => {
      const [step = '', keys] = segment.split(/=(.*)/s);
      return { name: decodeURIComponent(step), keys: keys?.split(',').map(decodeURIComponent) ?? [] };
    });
    return steps && ({ steps, datastore, scope, isJson: json !== undefined } as ChangeName);
  } catch {
    return undefined;
  }
}

export function formatChangeName(
  mountPoint: Path | undefined,
  path: Path,
  { datastore, scope, isJson }: Omit<ChangeName, 'steps'>,
): string {
  const spell = ({ node, keys }: PathStep): string =>
    qualifiedName(node) + (keys ? `=${keys.map(({ text }) => encodeURIComponent(text))}` : '');
  const steps = [...(mountPoint ? [...mountPoint.map(spell), MOUNT_STEP] : []), ...path.map(spell)];
  return `${CHANGE_PREFIX}${steps.join('/')}/datastore=${datastore}/scope=${scope}${isJson ? '/JSON' : ''}`;
}

const STEP = /\s*\/([\w.:-]+)/y;
const PREDICATE = /\[\s*([\w.:-]+)\s*=\s*(?:'([^']*)'|"([^"]*)")\s*\]/y;

/** The steps of an instance-identifier, which here may lead through a mount, and leave out the keys of any list. */
export function parseWrittenPath(text: string): WrittenStep[] {
  const steps: WrittenStep[] = [];
  const cursor = new Cursor(text);
  for (let step = cursor.take(STEP); step; step = cursor.take(STEP)) {
    const keys = new Map<string, string>();
    for (let key = cursor.take(PREDICATE); key; key = cursor.take(PREDICATE))
      keys.set(splitPrefix(key[1] as string)[1], key[2] ?? key[3] ?? '');
    steps.push({ name: step[1] as string, keys });
  }
  if (steps.length > 0 && /^\/?\s*$/.test(text.slice(cursor.at))) return steps;
  const problem = `the path ${quote(text)} goes wrong at character ${cursor.at + 1}; write it as /module:list[key='value']/leaf`;
  throw rpcError('protocol', 'invalid-value', problem);
}

export function isMountStep({ name }: WrittenStep, scope?: NameContext['scope']): boolean {
  const [prefix = '', local] = splitPrefix(name);
  return name === MOUNT_STEP || (local === 'mount' && scope?.resolve(prefix)?.endsWith(':yang-ext') === true);
}

/** `scope` gives the prefixes of XML their meaning. */
export function resolveSteps(steps: readonly WrittenStep[], schema: Schema, scope?: NameContext['scope']): Path {
  const path: PathStep[] = [];
  const invalid = (problem: string): RpcError => errorAt(path, 'invalid-value', problem);
  for (const { name, keys } of steps) {
    const parent: SchemaNode = path.at(-1)?.node ?? schema.root;
    const [prefix, local] = splitPrefix(name);
    const module = prefix === undefined ? undefined : moduleOfPrefix(prefix, { schema, scope });
    const node = childByName(parent, module ? `${module.name}:${local}` : name);
    if (!node || !isData(node)) throw invalid(describeUnknown(parent, name, schema));
    const leaves: readonly LeafNode[] = isLeaf(node) ? (node.kind === 'leaf-list' ? [node] : []) : node.keys;
    const texts = 'get' in keys ? leaves.flatMap((leaf) => keys.get(leaf === node ? '.' : leaf.name) ?? []) : keys;
    const count = 'get' in keys ? keys.size : keys.length;
    if (count > 0 && (count !== leaves.length || texts.length !== count)) {
      throw invalid(
        `${node.name} has ${leaves.length > 0 ? `the keys ${leaves.map((leaf) => leaf.name).join(', ')}; give all or none` : 'no keys'}`,
      );
    }
    const values = texts.map((text, index) =>
      parseValue(leaves[index] as LeafNode, text, { schema, scope }, [...path, { node }]),
    );
    path.push(count > 0 ? { node, keys: values } : { node });
  }
  return path;
}
