import { errorAt } from '../data/errors.ts';
import { entryPath, type Path, pathTo } from '../data/path/path.ts';
import { mapping, runPaced } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { nameInKey, recordKey } from '../store/records.ts';
import type { Expectation, Store } from '../store/store.ts';
import type { CommitGuard, CommitRule, RecordChanges } from '../store/stored-datastore.ts';
import type { Schema } from '../yang/schema.ts';
import { listingOf } from './listing.ts';
import { nodePath } from './model.ts';

const MAX_HOPS = 4;
const MAX_NAMED = 5;
/**
 * Each commit that makes a reference writes this key. A commit that depends on there being no other references expects
 * the key to be unchanged, since the store cannot compare a whole list.
 */
const REFERENCES_KEY = 'meta/references';

const LEAVES = ['credential', 'via'] as const;
type Leaf = (typeof LEAVES)[number];
type Names = Readonly<Partial<Record<Leaf, string | undefined>>>;

interface StoredList {
  readonly kind: string;
  readonly path: Path;
  readonly prefix: string;
}

/** A node or a jump host, with the names that it refers to. */
interface Referrer {
  readonly list: StoredList;
  readonly name: string;
  readonly names: Names;
}

/** Keeps nodes and jump hosts from naming what does not exist, and jump hosts from forming a circle. */
export class References implements CommitRule {
  private readonly nodes: StoredList;
  private readonly targets: Readonly<Record<Leaf, StoredList>>;

  constructor(
    schema: Schema,
    private readonly store: Store,
  ) {
    const list = (kind: string, path: Path): StoredList => ({ kind, path, prefix: recordKey(path) });
    this.nodes = list('node', nodePath(schema));
    this.targets = {
      credential: list('credential', pathTo(schema, 'credentials', 'credential')),
      via: list('jump host', pathTo(schema, 'jump-hosts', 'jump-host')),
    };
  }

  async check(changes: RecordChanges): Promise<CommitGuard> {
    const written = await this.referrersIn(changes);
    const expected = await this.checkTargetsExist(written, changes);
    const hasJumpHost = written.some(({ list }) => list === this.targets.via);
    const deleted = LEAVES.flatMap((leaf) =>
      [...changes].flatMap(([key, value]) =>
        value === undefined && key.startsWith(this.targets[leaf].prefix) ? { leaf, name: nameInKey(key) } : [],
      ),
    );
    if (hasJumpHost || deleted.length > 0) {
      expected.push({ key: REFERENCES_KEY, revision: (await this.store.get(REFERENCES_KEY))?.revision });
      const jumpHosts = await this.referrersAfter(this.targets.via, changes);
      this.checkChains(jumpHosts);
      const nodes = deleted.length > 0 ? await this.referrersAfter(this.nodes, changes) : [];
      for (const { leaf, name } of deleted) this.checkUnused(leaf, name, [...jumpHosts, ...nodes]);
    }
    return { expected, changes: written.length > 0 ? [{ key: REFERENCES_KEY, value: '' }] : [] };
  }

  private async referrersIn(records: RecordChanges): Promise<Referrer[]> {
    const found = await runPaced(
      mapping([...records], ([key, record]): Referrer[] => {
        const list = [this.nodes, this.targets.via].find(({ prefix }) => key.startsWith(prefix));
        if (!list || record === undefined) return [];
        const names: Names = list === this.nodes ? listingOf(record) : JSON.parse(record)['ofgate:jump-host'][0];
        return LEAVES.some((leaf) => names[leaf]) ? [{ list, name: nameInKey(key), names }] : [];
      }),
    );
    return found.flat();
  }

  private async referrersAfter({ prefix }: StoredList, changes: RecordChanges): Promise<Referrer[]> {
    const stored = (await this.store.list(prefix)).map(({ key, value }) => [key, value] as const);
    return this.referrersIn(new Map([...stored, ...[...changes].filter(([key]) => key.startsWith(prefix))]));
  }

  /** Gives the revisions of the stored targets. One that the edit itself deletes is for `checkUnused`. */
  private async checkTargetsExist(referrers: readonly Referrer[], changes: RecordChanges): Promise<Expectation[]> {
    const expected: Expectation[] = [];
    for (const leaf of LEAVES) {
      const { kind, path } = this.targets[leaf];
      for (const [target, { list, name }] of new Map(referrers.map((each) => [each.names[leaf], each]))) {
        const key = target && recordKey(entryPath(path, target));
        if (!key || changes.has(key)) continue;
        const revision = (await this.store.get(key))?.revision;
        if (revision === undefined)
          throw errorAt(entryPath(list.path, name), 'invalid-value', `there is no ${kind} ${quote(target)}`);
        expected.push({ key, revision });
      }
    }
    return expected;
  }

  private checkUnused(leaf: Leaf, target: string, referrers: readonly Referrer[]): void {
    const users = referrers.filter(({ names }) => names[leaf] === target);
    if (users.length === 0) return;
    const named = users.slice(0, MAX_NAMED).map(({ list, name }) => `${list.kind} ${quote(name)}`);
    const more = users.length > MAX_NAMED ? ` and ${users.length - MAX_NAMED} more` : '';
    throw errorAt(entryPath(this.targets[leaf].path, target), 'in-use', `is in use by ${named.join(', ')}${more}`);
  }

  private checkChains(jumpHosts: readonly Referrer[]): void {
    const vias = new Map(jumpHosts.map(({ name, names }) => [name, names.via]));
    for (const { list, name } of jumpHosts) {
      const chain = [name];
      for (let next = vias.get(name); next !== undefined; next = vias.get(next)) {
        const isCircle = chain.includes(next);
        chain.push(next);
        if (!isCircle && chain.length <= MAX_HOPS) continue;
        const problem = isCircle ? 'leads in a circle' : `makes more than the limit of ${MAX_HOPS} hops`;
        throw errorAt(
          entryPath(list.path, name),
          'invalid-value',
          `via ${problem}: ${chain.map((hop) => quote(hop)).join(', ')}`,
        );
      }
    }
  }
}
