import type { ApplyResult, Preview } from '../../src/client/index.ts';
import { listNames } from '../../src/runtime/suggest.ts';
import { formatYaml } from './output.ts';
import { counted, inert, paint } from './text.ts';

export type Difference = NonNullable<Preview['change']>[number];

export interface NodeDifferences {
  readonly node: string;
  readonly change?: readonly Difference[] | undefined;
  readonly matched?: number | undefined;
}

/** The differences of each node. Nodes that have the same ones share a heading. */
export async function formatDiff(nodes: readonly NodeDifferences[]): Promise<string> {
  const groups = new Map<
    string,
    { readonly ids: string[]; readonly change: readonly Difference[]; readonly note: string }
  >();
  for (const { node, change = [], matched } of nodes) {
    const note = change.length === 0 && matched === 0 ? 'nothing matches' : 'no change';
    const key = JSON.stringify([change, note]);
    if (!groups.get(key)?.ids.push(node)) groups.set(key, { ids: [node], change, note });
  }
  const lines: string[][] = [];
  for (const { ids, change, note } of groups.values()) {
    const heading = inert(ids.length === 1 ? `${ids[0]}` : `${counted(ids.length, 'node')}: ${listNames(ids)}`);
    lines.push([change.length === 0 ? paint('dim', `${heading} (${note})`) : paint('bold', heading)]);
    for (const { path, before, after, moved } of change) {
      lines.push([`  ${inert(path)}`], await linesOf('-', before), await linesOf('+', after));
      if (moved) lines.push([paint('yellow', `  ~ placed ${inert(moved)}`)]);
    }
  }
  return lines.flat().join('\n');
}

/** What has been changed since the change that is to be reverted, as text to follow a diff. */
export async function formatConflicts(results: readonly ApplyResult[]): Promise<string> {
  const nodes = results.flatMap(({ node, conflict = [] }) => {
    const change = conflict.map(({ path = '', expected, found }) => ({ path, before: expected, after: found }));
    return change.length > 0 ? [{ node, change }] : [];
  });
  const heading = paint('yellow', 'In conflict with what has been changed since:');
  return nodes.length > 0 ? `\n\n${heading}\n${await formatDiff(nodes)}` : '';
}

async function linesOf(sign: '-' | '+', enveloped: unknown): Promise<string[]> {
  if (enveloped === undefined) return [];
  // The path above the lines has named the value already.
  const members = Object.values(enveloped as object);
  const value: unknown = members.length === 1 ? members[0] : enveloped;
  const text = await formatYaml(Array.isArray(value) && value.length === 1 && value[0] !== null ? value[0] : value);
  return text.split('\n').map((line) => paint(sign === '-' ? 'red' : 'green', `  ${sign} ${inert(line)}`));
}
