import type { Call } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import { STANDARD_ROOT } from '../data/path/url.ts';
import { childNamed, childrenNamed, type DataNode, settingOf, textOf } from '../data/tree/tree.ts';
import { formattingElement } from '../data/xml/element.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { allNamed, type FleetNodes } from './nodes.ts';
import type { ApplyRequest, Check, Condition, EntrySearch, ReadRequest, RequestedEdit } from './protocol.ts';

// The inputs of the fleet's RPCs, as the requests that go to the owners.

/** The most edits in one apply. An edit counts once for each node that it goes to. */
const MAX_EDITS = 1_000_000;

export interface RequestedChanges extends Pick<ApplyRequest, 'changes'> {
  /** The nodes, each with its indexes into `changes`. */
  readonly numbers: ReadonlyMap<string, readonly number[]>;
}

export type ApplySettings = Omit<ApplyRequest, 'nodes' | 'changes' | 'label' | 'derive'>;

/** For an input that uses the grouping `fleet-changes`. */
export async function changesIn(call: Call, nodes: FleetNodes): Promise<RequestedChanges> {
  const entries = childrenNamed(call.input, 'change');
  const finder = await nodes.finderFor(call);
  const changes = await runPaced(
    sequence(entries, (entry, index) => editsIn(entry, entries.length > 1 ? `change ${index + 1}, ` : '')),
  );
  const numbers = new Map<string, number[]>();
  let count = 0;
  for (const [number, entry] of entries.entries()) {
    for (const id of await allNamed(finder, entry, call)) {
      count += changes[number]?.length ?? 0;
      if (!numbers.get(id)?.push(number)) numbers.set(id, [number]);
    }
    if (count > MAX_EDITS)
      throw rpcError('protocol', 'too-big', `the edits of all nodes come to more than the limit of ${MAX_EDITS}`);
  }
  return { changes, numbers };
}

/** For an input that uses the grouping `apply-settings`. */
export function settingsIn(call: Call): ApplySettings {
  const { input } = call;
  const checks = childrenNamed(input, 'verify').map(
    (entry): Check => ({ ...conditionIn(entry), forEach: searchIn(entry) }),
  );
  const verifySeconds = checks.length > 0 ? Number(settingOf(input, 'verify-timeout')) : 0;
  return {
    ...styleOf(call),
    isDryRun: settingOf(input, 'dry-run') === 'true',
    // All steps must end within four fifths of this time, and verifying comes on top.
    confirmSeconds: Math.min(
      Number(settingOf(input, 'confirm-timeout')) + Math.ceil(verifySeconds * 1.25),
      2 ** 32 - 1,
    ),
    stallMillis: Number(settingOf(input, 'stall-timeout-millis')),
    checks,
    verifySeconds,
    checksLogin: settingOf(input, 'check-login') === 'true',
  };
}

export function styleOf({ encoding = 'xml', baseUrl }: Call): Pick<ReadRequest, 'encoding' | 'root'> {
  return { encoding, root: baseUrl?.root ?? STANDARD_ROOT };
}

function editsIn(change: DataNode, place: string): Interruptible<RequestedEdit[]> {
  return sequence(childrenNamed(change, 'edit'), function* (edit, index): Interruptible<RequestedEdit> {
    const [id, value] = [textOf(edit, 'edit-id'), childNamed(edit, 'value')?.any];
    return {
      name: `${place}edit ${id === undefined ? index + 1 : quote(id)}`,
      operation: textOf(edit, 'operation') as string,
      target: textOf(edit, 'target') as string,
      where: textOf(edit, 'where'),
      point: textOf(edit, 'point'),
      value: value && (value.embedded ?? { encoding: 'xml', text: yield* formattingElement(value) }),
      forEach: searchIn(edit),
      substitutes: textOf(edit, 'substitute') === 'true' || undefined,
    };
  });
}

function searchIn(holder: DataNode): EntrySearch | undefined {
  const [path, match] = [textOf(holder, 'for-each'), childrenNamed(holder, 'match').map(conditionIn)];
  if (path === undefined && match.length > 0)
    throw rpcError('protocol', 'missing-element', 'match needs a for-each beside it');
  return path === undefined ? undefined : { path, match };
}

function conditionIn(entry: DataNode): Condition {
  const [path = '', equals, notEquals, exists] = ['path', 'equals', 'not-equals', 'exists'].map((name) =>
    textOf(entry, name),
  );
  return { path, equals, notEquals, exists: exists === undefined ? undefined : exists === 'true' };
}
