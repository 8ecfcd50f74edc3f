import { type Grant, hasRole, type Rights, ROLES, type Role } from '../data/caller.ts';
import { errorAt, type RpcError } from '../data/errors.ts';
import type { Path } from '../data/path/path.ts';
import { malformedStepIn } from '../data/path/pattern.ts';
import { type LabelLookup, parseSelector, type Selector } from '../data/selector.ts';
import { childrenNamed, type DataNode, textOf, textsOf } from '../data/tree/tree.ts';
import { quote } from '../runtime/suggest.ts';

/** A login's grants travel between members in a header. */
export const MAX_GRANTS_BYTES = 4000;

export const NO_LIMIT: Grant = { role: 'admin' };

const selectors = new WeakMap<Grant, Selector>();

export function higher(a: Role, b: Role): Role {
  return ROLES.indexOf(a) > ROLES.indexOf(b) ? a : b;
}

export function lower(a: Role, b: Role): Role {
  return higher(a, b) === a ? b : a;
}

/** The highest role that the holder has anywhere. */
export function highestRole({ role, grants = [] }: Rights): Role {
  return grants.reduce((highest, grant) => higher(highest, grant.role), role);
}

/** The rights on a node with those labels: the role on all of it, and the grants for parts of it. Undefined labels match no grant. */
export function onNode<Holder extends Rights>(holder: Holder, labels: LabelLookup | undefined): Holder {
  if (!holder.grants) return holder;
  const matching = holder.grants.filter((grant) => labels && selectorOf(grant).matches(labels));
  const role = highestRole({ role: holder.role, grants: matching.filter(({ paths }) => !paths) });
  const parts = matching.flatMap((grant) => (hasRole({ role }, grant.role) ? [] : { ...grant, select: undefined }));
  return { ...holder, role, grants: parts.length > 0 ? parts : undefined };
}

/** What is left of some rights under the limit of a token. */
export function limitedBy({ role, grants = [] }: Rights, limit: Grant): Rights {
  const isEverywhere = limit.select === undefined && !limit.paths;
  const left = [...(isEverywhere ? [] : [{ role } as Grant]), ...grants].map(
    (grant): Grant => ({
      role: lower(grant.role, limit.role),
      select: [grant.select, limit.select].filter(Boolean).join(',') || undefined,
      paths: grant.paths || limit.paths ? [...(grant.paths ?? []), ...(limit.paths ?? [])] : undefined,
    }),
  );
  return { role: isEverywhere ? lower(role, limit.role) : 'none', grants: left.length > 0 ? left : undefined };
}

/** For an entry that uses the grouping `reach`. With no role, the entry is a limit that leaves the role as it is. */
export function grantIn(entry: DataNode | undefined): Grant {
  const paths = entry ? textsOf(entry, 'path') : [];
  const role = (textOf(entry, 'role') ?? 'admin') as Role;
  return { role, select: textOf(entry, 'select'), paths: paths.length > 0 ? [paths] : undefined };
}

/** For an entry that uses the grouping `rights`. */
export function rightsIn(entry: DataNode): Rights {
  const grants = childrenNamed(entry, 'grant').map(grantIn);
  return { role: textOf(entry, 'role') as Role, grants: grants.length > 0 ? grants : undefined };
}

/** Throws unless the entry, which uses the grouping `rights`, says what its writer must have meant. */
export function checkGrants(entry: DataNode, path: Path): void {
  for (const grant of childrenNamed(entry, 'grant')) {
    const place = `the grant ${quote(textOf(grant, 'name') ?? '')}`;
    if (textOf(grant, 'role') === undefined) throw errorAt(path, 'invalid-value', `${place} needs a role`);
    if (textOf(grant, 'select') === undefined && textsOf(grant, 'path').length === 0)
      throw errorAt(path, 'invalid-value', `${place} needs select or path; for all devices, raise the role itself`);
    checkReach(grantIn(grant), path, place);
  }
  checkSize(rightsIn(entry), path);
}

export function checkReach({ select, paths = [] }: Grant, path: Path, place: string): void {
  const refusal = (problem: string): RpcError => errorAt(path, 'invalid-value', `${place}: ${problem}`);
  for (const text of paths.flat()) {
    const wrong = malformedStepIn(text);
    if (wrong !== undefined)
      throw refusal(
        `${quote(wrong)} in the path ${quote(text)} is not NAME or NAME=KEY; in a key, write / as %2F and % as %25`,
      );
  }
  if (select === undefined) return;
  if (select.trim() === '') throw refusal('the selector is empty');
  try {
    const added = parseSelector(select).names.find((name) => name.startsWith('ofgate/'));
    if (added) throw new Error(`access must not depend on ${added}, which a device can change`);
  } catch (error) {
    throw refusal((error as Error).message);
  }
}

/** A token's limit is repeated in each of its user's grants, and the user may have got more since the token was made. */
export function checkTokenSize({ grants = [] }: Rights): void {
  if (fitsInHeader(grants)) return;
  const problem = `this token's select and path, with each of its user's grants, come to more than ${MAX_GRANTS_BYTES} bytes`;
  throw errorAt([], 'access-denied', `${problem}; make a token with fewer paths`);
}

export function fitsInHeader(list: readonly unknown[]): boolean {
  return Buffer.byteLength(JSON.stringify(list)) <= MAX_GRANTS_BYTES;
}

export function checkSize({ grants = [] }: Rights, path: Path): void {
  if (!fitsInHeader(grants))
    throw errorAt(path, 'too-big', `the grants come to more than the limit of ${MAX_GRANTS_BYTES} bytes`);
}

function selectorOf(grant: Grant): Selector {
  const selector = selectors.get(grant) ?? parseSelector(grant.select ?? '');
  selectors.set(grant, selector);
  return selector;
}
