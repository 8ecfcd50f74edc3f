import { differences } from '../../data/diff.ts';
import type { Path } from '../../data/path.ts';
import { type DataNode, stepOf } from '../../data/tree.ts';
import { type Change, shapeOf } from './profile.ts';

/** A leaf or a list entry that a change adds, alters or removes. */
export interface Alteration {
  readonly path: Path;
  /** As `shapeOf` gives it. */
  readonly shape: string;
  readonly before: DataNode | undefined;
  readonly after: DataNode | undefined;
}

/** The topmost differences, with a container that comes or goes taken apart, since it means nothing by itself. */
export function alterationsOf({ before, after }: Change): Alteration[] {
  const split = (path: Path, old: DataNode | undefined, now: DataNode | undefined): Alteration[] => {
    const whole = (old ?? now) as DataNode;
    if (whole.schema.kind !== 'container' || whole.schema.presence || (old && now)) {
      return [{ path, shape: shapeOf(path), before: old, after: now }];
    }
    return [...whole.children.values()].flatMap((member) =>
      split([...path, stepOf(member)], old && member, now && member),
    );
  };
  return [...differences(before, after)].flatMap((difference) =>
    split(difference.path, difference.before, difference.after),
  );
}

/** A leaf's value in effect. */
export function valueOr(data: DataNode | undefined, path: Path): string | undefined {
  return data?.value?.text ?? path.at(-1)?.node.defaults[0];
}
