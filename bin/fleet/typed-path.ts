import { childByName, describeUnknown } from '../../src/data/path/names.ts';
import { keyLeavesOf } from '../../src/data/path/path.ts';
import { parseValue } from '../../src/data/value-parser.ts';
import { messageOf } from '../../src/runtime/log.ts';
import { quote, suggest } from '../../src/runtime/suggest.ts';
import {
  isMultiple,
  isOperation,
  memberName,
  qualifiedName,
  type Schema,
  type SchemaNode,
} from '../../src/yang/schema.ts';

// A path as a person types it is like one in a URL, but a key may hold a bare "/". The model says where such a key ends.

export interface TypedStep {
  readonly node: SchemaNode;
  readonly keys?: readonly string[];
}

/** One way to understand a typed path. */
export type Reading = readonly TypedStep[];

export interface Readings {
  /** Those with the shortest keys come first. */
  readonly all: readonly [Reading, ...Reading[]];
  /** Set if the first reading may have taken a misspelt name for a part of a key: what is wrong with that name. */
  readonly doubt: string | undefined;
}

interface DeadEnd {
  readonly depth: number;
  readonly problem: string;
}

/** Whether only the model can tell where a key of the path ends. */
export function needsModel(path: string): boolean {
  return path.includes('=');
}

/** Every way in which the path fits the model. Throws if there is none. */
export function readingsOf(schema: Schema, path: string): Readings {
  const words = path.replace(/^\//, '').replace(/\/$/, '').split('/');
  const deadEnds: DeadEnd[] = [];

  const follow = (steps: Reading, at: number): Reading[] => {
    const word = words[at];
    if (word === undefined || (word === '' && words.length === 1)) return [steps];
    const giveUp = (problem: string): Reading[] => {
      deadEnds.push({ depth: steps.length, problem: steps.length > 0 ? `${shownPath(steps)}: ${problem}` : problem });
      return [];
    };
    const last = steps.at(-1);
    const parent = last?.node ?? schema.root;
    if (last && isMultiple(parent) && !last.keys) return giveUp(`name one entry, as ${keysWanted(parent)}`);
    const [, name = '', start] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    const node = childByName(parent, name);
    if (!node) return giveUp(describeUnknownName(parent, name, schema));
    if (start === undefined) return follow([...steps, { node }], at + 1);
    if (keyLeavesOf(node).length === 0) return giveUp(`${name} has no keys`);
    const found: Reading[] = [];
    for (let end = at + 1; end <= words.length; end++) {
      const keys = keysIn([start, ...words.slice(at + 1, end)].join('/'), node);
      const problem = misfitOf(keys, node, schema);
      if (problem === undefined) found.push(...follow([...steps, { node, keys }], end));
      else if (end === at + 1) giveUp(problem);
      if (/%2F/i.test(start) || cannotBeInKey(words[end] ?? '', schema)) break;
    }
    return found;
  };
  const [first, ...others] = follow([], 0);

  const isNearMiss = ({ problem }: DeadEnd): number => Number(problem.includes('did you mean'));
  const [likeliest] = deadEnds.toReversed().sort((a, b) => b.depth - a.depth || isNearMiss(b) - isNearMiss(a));
  if (!first) throw new Error(likeliest?.problem);
  const isDoubtful =
    likeliest && (likeliest.depth > first.length || (likeliest.depth === first.length && isNearMiss(likeliest)));
  return { all: [first, ...others], doubt: isDoubtful ? likeliest.problem : undefined };
}

/** The path as in a URL. */
export function encodedPath(reading: Reading): string {
  return `/${reading.map((step) => segmentOf(step, memberName(step.node))).join('/')}`;
}

/** A spelling of the path that has no other reading. */
export function exactPath(reading: Reading): string {
  return reading
    .map((step, index) => segmentOf(step, reading[index - 1]?.keys ? qualifiedName(step.node) : step.node.name))
    .join('/');
}

function shownPath(reading: Reading): string {
  return reading.map(({ node, keys }) => (keys ? `${node.name}=${keys.join(',')}` : node.name)).join('/');
}

function segmentOf({ keys }: TypedStep, name: string): string {
  return keys ? `${name}=${keys.map(encodeURIComponent).join(',')}` : name;
}

/** A word with keys of its own, or with a module's name, is always a step. */
function cannotBeInKey(word: string, { modules }: Schema): boolean {
  return word.includes('=') || (word.includes(':') && modules.has(word.slice(0, word.indexOf(':'))));
}

function keysIn(text: string, node: SchemaNode): string[] {
  return (keyLeavesOf(node).length === 1 ? [text] : text.split(',')).map((key) => {
    try {
      return decodeURIComponent(key);
    } catch {
      return key;
    }
  });
}

function misfitOf(keys: readonly string[], node: SchemaNode, schema: Schema): string | undefined {
  const leaves = keyLeavesOf(node);
  if (keys.length !== leaves.length) return `name one entry, as ${keysWanted(node)}; a "," in a key is written %2C`;
  try {
    for (const [index, leaf] of leaves.entries()) parseValue(leaf, keys[index] ?? '', { schema }, []);
    return undefined;
  } catch (error) {
    return `${node.name}: ${messageOf(error)}`;
  }
}

function keysWanted(node: SchemaNode): string {
  return `${node.name}=${keyLeavesOf(node).map(({ name }) => `<${name}>`)}`;
}

function describeUnknownName(parent: SchemaNode, name: string, schema: Schema): string {
  const operations = [...parent.named.values()].flat().filter(isOperation);
  const guess = suggest(
    name,
    operations.map((node) => node.name),
  );
  const problem = describeUnknown(parent, name, schema);
  return guess.includes('did you mean') && problem.includes('expected')
    ? `the model has no ${quote(name)} here${guess}`
    : problem;
}
