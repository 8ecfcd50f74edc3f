import { DEVICE, policyFor } from '../access/rules.ts';
import { hasRole, type Role } from '../data/caller.ts';
import type { Encoding } from '../data/encoding.ts';
import { formattingData } from '../data/output/writers.ts';
import { formatPath, type Path, type PathStep, startsWith } from '../data/path/path.ts';
import { masked } from '../data/secrets.ts';
import { sameData } from '../data/tree/diff.ts';
import { instancesAt } from '../data/tree/edit.ts';
import { rewriting } from '../data/tree/rewrite.ts';
import type { DataNode } from '../data/tree/tree.ts';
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

export interface Viewer {
  readonly role: Role;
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
  private readonly isHidden: (node: SchemaNode) => boolean;

  constructor(
    private readonly schema: Schema,
    private readonly viewer: Viewer,
  ) {
    const policy = policyFor(DEVICE, schema);
    this.seesAll = hasRole(viewer, policy.owner);
    this.isHidden = (node) => {
      const isHidden = !this.seesAll && node.kind !== 'root' && policy.isHidden(node);
      if (isHidden) viewer.warn(`secrets are left out, since reading them needs the role ${policy.owner}`);
      return isHidden;
    };
  }

  *text(data: DataNode): Interruptible<string> {
    const visible = this.seesAll
      ? data
      : yield* rewriting(data, (each) => (this.isHidden(each.schema) ? undefined : each));
    return yield* formattingData(yield* masked(visible ?? data), this.schema, this.viewer.encoding);
  }

  /** With `within`, only the items that change something at or below that path. */
  *changes(items: readonly DeltaItem[], within: Path = []): Interruptible<PlainChange[]> {
    // A path with a secret key would confirm a guess at it.
    if (within.some(({ node }) => this.isHidden(node))) return [];
    const wanted = items.filter((item) => bearsOn(item, within) && !item.path.some(({ node }) => this.isHidden(node)));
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
