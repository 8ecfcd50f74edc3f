import { DEVICE, policyFor } from '../access/rules.ts';
import { deviceScope, parting, type Scope } from '../access/scope.ts';
import { hasRole, type Rights } from '../data/caller.ts';
import type { Encoding } from '../data/encoding.ts';
import { formattingData } from '../data/output/writers.ts';
import { formatPath, type Path, type PathStep, startsWith } from '../data/path/path.ts';
import { masked } from '../data/secrets.ts';
import { sameData } from '../data/tree/diff.ts';
import { instancesAt } from '../data/tree/edit.ts';
import { rewriting } from '../data/tree/rewrite.ts';
import { branchOf, type DataNode } from '../data/tree/tree.ts';
import type { Warn } from '../data/warnings.ts';
import { type Interruptible, sequence } from '../runtime/interruptible.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';
import type { DeltaItem } from './delta.ts';

/** An entry of the grouping `changes`. `before` and `after` are text in the reply's encoding. */
export interface PlainChange {
  readonly path: string;
  readonly before?: string | undefined;
  readonly after?: string | undefined;
  readonly moved?: string | undefined;
}

const NOWHERE: Scope = { roleAt: () => 'none', leadsOn: () => false };

export interface Viewer {
  /** Those on the node that the data is from. */
  readonly rights: Rights;
  readonly encoding: Encoding;
  readonly warn: Warn;
}

/**
 * A device's data as a viewer may see it. Secrets are masked for every role, since the archive has those that were
 * written to a device that never shows them. What a role could not read from the device is left out.
 */
export class Shown {
  /** Whether the viewer's role may read all of the device. */
  readonly seesAll: boolean;
  /** Set if the viewer may read only some paths. */
  private readonly scope: Scope | undefined;
  private readonly isHidden: (node: SchemaNode) => boolean;

  constructor(
    private readonly schema: Schema,
    private readonly viewer: Viewer,
  ) {
    const policy = policyFor(DEVICE, schema);
    this.seesAll = hasRole(viewer.rights, policy.owner);
    this.scope = viewer.rights.role === 'none' ? (deviceScope(viewer.rights, schema) ?? NOWHERE) : undefined;
    this.isHidden = (node) => {
      const isHidden = !this.seesAll && node.kind !== 'root' && policy.isHidden(node);
      if (isHidden) viewer.warn(`secrets are left out, since reading them needs the role ${policy.owner}`);
      return isHidden;
    };
  }

  *whole(root: DataNode): Interruptible<string> {
    return yield* this.text((yield* this.readable(root, [])) ?? branchOf(root.schema));
  }

  private *readable(data: DataNode | undefined, path: Path): Interruptible<DataNode | undefined> {
    return this.scope ? yield* parting(data, path, this.scope, 'read-only', 'within') : data;
  }

  private *inScope(item: DeltaItem): Interruptible<DeltaItem[]> {
    if (this.scope?.roleAt(item.path) !== 'none') return [item];
    const [before, after] = [yield* this.readable(item.before, item.path), yield* this.readable(item.after, item.path)];
    return sameData(before, after) ? [] : [{ path: item.path, before, after }];
  }

  private *text(data: DataNode): Interruptible<string> {
    const visible = this.seesAll
      ? data
      : yield* rewriting(data, (each) => (this.isHidden(each.schema) ? undefined : each));
    return yield* formattingData(yield* masked(visible ?? data), this.schema, this.viewer.encoding);
  }

  /** With `within`, only the items that change something at or below that path. */
  *changes(items: readonly DeltaItem[], within: Path = []): Interruptible<PlainChange[]> {
    // A path with a secret key would confirm a guess at it.
    if (within.some(({ node }) => this.isHidden(node))) return [];
    const readable = this.scope ? (yield* sequence(items, (item) => this.inScope(item))).flat() : items;
    const wanted = readable.filter(
      (item) => bearsOn(item, within) && !item.path.some(({ node }) => this.isHidden(node)),
    );
    return yield* sequence(wanted, (item) => this.change(item));
  }

  private *change({ path, before, after, position }: DeltaItem): Interruptible<PlainChange> {
    const point = position?.point && formatPath([{ ...(path.at(-1) as PathStep), keys: position.point }]);
    return {
      path: `/${formatPath(path)}`,
      before: before && (yield* this.text(before)),
      after: after && (yield* this.text(after)),
      moved: position && (point ? `after ${point}` : 'first'),
    };
  }
}

function bearsOn({ path, before, after }: DeltaItem, within: Path): boolean {
  if (startsWith(path, within)) return true;
  if (!startsWith(within, path)) return false;
  const [old, now] = [before, after].map((data) => (data ? instancesAt(data, within.slice(path.length)) : [])) as [
    DataNode[],
    DataNode[],
  ];
  return old.length !== now.length || old.some((data, index) => !sameData(data, now[index]));
}
