import { parseCertificates, parsePrivateKey } from '../access/key-material.ts';
import { looksSealed } from '../access/secret-box.ts';
import { RpcError } from '../data/errors.ts';
import { childNamed, type DataNode, textsOf } from '../data/tree/tree.ts';
import { identityOf } from '../inventory/call-home/allow-list.ts';
import { connectionOf } from '../inventory/model.ts';
import { compareEntries } from './comparison.ts';
import { connectionIn, type Entry, type Kind, withPassword } from './entries.ts';
import type { EntryChecker } from './entry-checker.ts';
import { valueAt } from './plain-json.ts';

/** Why an entry, or a part of it, is not carried over. */
export type Problem =
  /** The entry is carried over without these members. */
  | { readonly cause: 'unknown'; readonly leaves: readonly string[] }
  | { readonly cause: 'encrypted'; readonly leaf: string }
  | { readonly cause: 'differs'; readonly leaves: readonly string[] }
  | { readonly cause: 'needs'; readonly leaf: string; readonly kind: Kind; readonly name: string }
  | { readonly cause: 'refused'; readonly reason: string };

export type Outcome = 'created' | 'replaced' | 'unchanged' | 'left out';

/** What is to become of an entry. `json` is what to write. */
export interface Decision extends Entry {
  readonly outcome: Outcome;
  readonly problems: readonly Problem[];
  /** The leaves in which a replaced entry is known to have differed. */
  readonly overwritten?: readonly string[];
}

export interface PlanOptions {
  /** Replaces the gateway's entries that differ, or whose passwords may. */
  readonly overwrites: boolean;
  /** The password for a node whose own is encrypted. */
  passwordFor(id: string): string | undefined;
}

type Verdict = Omit<Decision, keyof Entry> & Partial<Pick<Entry, 'json'>>;

const KEY_MATERIAL: Partial<Record<Kind, string>> = {
  'key-credential': 'private-key',
  'private-key': 'data',
  'trusted-certificate': 'certificate',
};

/** Decides on the entries of one migration, which must come in the order of `KINDS`. */
export class Planner {
  private readonly existing: ReadonlyMap<string, Entry>;
  private readonly leftOut = new Set<string>();
  /** The id of each Call Home device, by its host key or certificate. */
  private readonly callers = new Map<string | undefined, string>();

  constructor(
    private readonly checker: EntryChecker,
    existing: readonly Entry[],
    private readonly options: PlanOptions,
  ) {
    this.existing = new Map(existing.map((entry) => [idOf(entry), entry]));
    for (const entry of existing)
      if (entry.kind === 'Call Home device') this.callers.set(identityOf(this.storedForm(entry)), entry.name);
  }

  async decide(found: Entry): Promise<Decision> {
    const { json, unknown } = this.checker.knownPart(found);
    const entry = { ...found, json };
    const verdict = await this.judge(entry).catch((error: unknown) => this.judgeRefused(entry, error));
    if (verdict.outcome === 'left out') this.leftOut.add(idOf(entry));
    const dropped: Problem[] = unknown.length > 0 ? [{ cause: 'unknown', leaves: unknown }] : [];
    return { ...entry, ...verdict, problems: [...verdict.problems, ...dropped] };
  }

  private async judge(entry: Entry): Promise<Verdict> {
    const isEncrypted = entry.kind === 'node' && valueAt(connectionIn(entry.json), 'login-password') !== undefined;
    const password = isEncrypted ? this.options.passwordFor(entry.name) : undefined;
    const lacksPassword = isEncrypted && password === undefined;
    // A node without its password is checked and compared all the same, but is never written.
    const json = isEncrypted ? withPassword(entry.json, password ?? '') : entry.json;
    const data = await this.checker.prepare({ ...entry, json });
    const existing = this.existing.get(idOf(entry));
    const comparison = existing && compareEntries(data, this.storedForm(existing));
    const differing = comparison?.differing ?? [];
    const renewsPasswords = this.options.overwrites && comparison?.hasPasswords && !lacksPassword;
    if (existing && differing.length === 0 && !renewsPasswords) return { outcome: 'unchanged', problems: [] };

    const problems = [...this.unmetNeeds(data), ...this.rivalCallers(entry, data)];
    if (lacksPassword) problems.push({ cause: 'encrypted', leaf: 'login-password/password' });
    if (existing && !this.options.overwrites) problems.push({ cause: 'differs', leaves: differing });
    if (problems.length > 0) return { outcome: 'left out', problems };
    if (entry.kind === 'Call Home device') this.callers.set(identityOf(data), entry.name);
    if (!existing) return { outcome: 'created', problems, json };
    const ownSettings = Object.entries(existing.json).filter(([member]) => member.startsWith('ofgate:'));
    return {
      outcome: 'replaced',
      problems,
      overwritten: differing,
      json: { ...json, ...Object.fromEntries(ownSettings) },
    };
  }

  /** An encrypted key cannot be compared, so the gateway's entry of that name stands for it. */
  private judgeRefused(entry: Entry, error: unknown): Verdict {
    if (!(error instanceof RpcError)) throw error;
    const leaf = KEY_MATERIAL[entry.kind];
    const material = leaf && valueAt(entry.json, leaf);
    if (!leaf || typeof material !== 'string' || !isCiphertext(material, leaf))
      return { outcome: 'left out', problems: [{ cause: 'refused', reason: error.message }] };
    if (this.existing.has(idOf(entry))) return { outcome: 'unchanged', problems: [] };
    return { outcome: 'left out', problems: [{ cause: 'encrypted', leaf }] };
  }

  /** An entry waits for the keys that it names, since the gateway may have other keys by those names. */
  private unmetNeeds(data: DataNode): Problem[] {
    const connection = connectionOf(data);
    const named = (kind: Kind, container: string, leaf: string): Problem[] =>
      textsOf(childNamed(connection, container), leaf)
        .filter((name) => this.leftOut.has(idOf({ kind, name })))
        .map((name) => ({ cause: 'needs', leaf: `${container}/${leaf}`, kind, name }));
    return [
      ...named('key-credential', 'key-based', 'key-id'),
      ...named('private-key', 'protocol', 'key-id'),
      ...named('private-key', 'tls-client-params', 'key-id'),
      ...named('trusted-certificate', 'tls-client-params', 'certificate-id'),
    ];
  }

  private rivalCallers({ kind, name }: Entry, data: DataNode): Problem[] {
    const owner = kind === 'Call Home device' ? this.callers.get(identityOf(data)) : undefined;
    if (owner === undefined || owner === name) return [];
    return [{ cause: 'refused', reason: `${JSON.stringify(owner)} has the same host key or certificate` }];
  }

  private storedForm(existing: Entry): DataNode {
    return this.checker.decode({ ...existing, json: this.checker.knownPart(existing).json });
  }
}

/** Nothing marks OpenDaylight's ciphertext, but it has whole blocks, and is neither a key nor a certificate. */
function isCiphertext(material: string, leaf: string): boolean {
  if (material.includes('-----') || !looksSealed(material)) return false;
  try {
    if (leaf === 'certificate') parseCertificates(material);
    else parsePrivateKey(material, undefined);
    return false;
  } catch {
    return true;
  }
}

function idOf({ kind, name }: Pick<Entry, 'kind' | 'name'>): string {
  return `${kind}=${name}`;
}
