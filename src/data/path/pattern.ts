import { isData, type Schema, TEXT } from '../../yang/schema.ts';
import { errorAt, RpcError } from '../errors.ts';
import type { Value } from '../value.ts';
import { parseValue } from '../value-parser.ts';
import { keyLeavesOf, type Path, type PathStep } from './path.ts';
import { type PathRules, parsePath, percentDecode, splitPath } from './url.ts';

/** Stands for any key, in a path that is a pattern. */
export const ANY: Value = { text: '*', type: TEXT };
const URL_RULES: PathRules = { keysAreSegments: false, missingKey: 'missing-attribute' };
/** RFC 8040 §3.5.3.1. */
const STEP = /^(?:[A-Z_][\w.-]*(?::|%3A))?[A-Z_][\w.-]*(?:=(?:[^%]|%[\dA-F]{2})*)?$/i;

const MAX_REMEMBERED = 1000;
const patterns = new WeakMap<Schema, Map<string, Path | undefined>>();

/** A path as in a URL, below `base`. A key may be `*`, and a list without keys stands for all of its entries. */
export function parsePattern(schema: Schema, base: Path, text: string, allowsAction = false): Path {
  const path = [...base];
  for (const segment of splitPath(text)) {
    const [name = '', written] = segment.split(/=(.*)/s);
    const at = parsePath(schema, path, [name], URL_RULES);
    const { node } = at.at(-1) as PathStep;
    const [leaves, texts] = [keyLeavesOf(node), written?.split(',')];
    if (!isData(node) && !(allowsAction && node.kind === 'action'))
      throw errorAt(at, 'invalid-value', 'is an operation, not data');
    if (texts && texts.length !== leaves.length && written !== '*')
      throw errorAt(at, 'invalid-value', `has ${leaves.length} keys, not ${texts.length}`);
    const keys = leaves.map((leaf, index) => {
      const key = texts?.[index] ?? '*';
      return key === '*' ? ANY : parseValue(leaf, percentDecode(key), { schema }, at);
    });
    path.push(keys.length > 0 ? { node, keys } : { node });
  }
  return path;
}

/** The first step that no model could have, for a pattern that is stored before any model is known. */
export function malformedStepIn(text: string): string | undefined {
  return splitPath(text).find((segment) => !STEP.test(segment));
}

/** For a pattern that applies to a fleet with several models. Undefined if this model has no such path. */
export function patternOf(schema: Schema, text: string): Path | undefined {
  const pattern = dataOrActionPatternOf(schema, text);
  return pattern?.every(({ node }) => isData(node)) ? pattern : undefined;
}

/** Like `patternOf`, but the pattern may name an action. */
export function dataOrActionPatternOf(schema: Schema, text: string): Path | undefined {
  const known = patterns.get(schema) ?? new Map<string, Path | undefined>();
  if (known.has(text)) return known.get(text);
  if (known.size >= MAX_REMEMBERED) known.clear();
  patterns.set(schema, known.set(text, undefined));
  try {
    known.set(text, parsePattern(schema, [], text, true));
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
  }
  return known.get(text);
}

/** Whether all that `path` names lies at or below the pattern. */
export function covers(pattern: Path, path: Path): boolean {
  return pattern.every(
    ({ node, keys = [] }, depth) =>
      node === path[depth]?.node && keys.every((key, at) => key === ANY || key.text === path[depth]?.keys?.[at]?.text),
  );
}

/** Whether some of what `path` names, or of what is below it, lies at or below the pattern. */
export function overlaps(pattern: Path, path: Path): boolean {
  return pattern.slice(0, path.length).every((step, depth) => {
    const own = path[depth] as PathStep;
    return own.keys?.length ? covers([step], [own]) : step.node === own.node;
  });
}
