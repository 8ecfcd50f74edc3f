import type { Path } from '../data/path/path.ts';
import { patternOf } from '../data/path/pattern.ts';
import { finding, selectionMatching, textAt } from '../fleet/matching.ts';
import type { Interruptible } from '../runtime/interruptible.ts';
import type { Interest, Reading } from '../streams/polls/node-poll.ts';
import type { Schema } from '../yang/schema.ts';

export type StateKind = 'port' | 'port-admin' | 'controller';

/** Whether one thing on a device is up. What the device does not tell has no state. */
export interface State {
  readonly kind: StateKind;
  /** The name of a port, or those of a logical switch and its controller: the keys of their entries. */
  readonly names: readonly string[];
  readonly isUp: boolean;
  /** The leaf that says so. */
  readonly path: Path;
}

const PORT = 'capable-switch/resources/port';
const CONNECTION = 'controllers/controller/state/connection-state';
const INTERFACE = 'ietf-interfaces:interfaces/interface';
/** RFC 7223 keeps state in a tree of its own, which RFC 8343 deprecates. */
const OLD_INTERFACE = 'ietf-interfaces:interfaces-state/interface';

/** Where each model has the states. A device is read at every place that its model has, and the first value counts. */
const PLACES: Readonly<Record<StateKind, readonly string[]>> = {
  port: [`${PORT}/state/oper-state`, `${INTERFACE}/oper-status`, `${OLD_INTERFACE}/oper-status`],
  'port-admin': [
    `${PORT}/configuration/admin-state`,
    `${INTERFACE}/admin-status`,
    `${OLD_INTERFACE}/admin-status`,
    `${INTERFACE}/enabled`,
  ],
  controller: [
    `capable-switch/logical-switches/switch/${CONNECTION}`,
    // OF-CONFIG 1.0 and 1.1.
    `capable-switch/logical-switches/logical-switch/${CONNECTION}`,
  ],
};

const patternsBySchema = new WeakMap<Schema, readonly [StateKind, Path][]>();

/** Pass this to `Polls` for readings that `statesIn` takes. */
export const STATES: Interest = {
  select: (schema) => selectionMatching(patternsIn(schema).map(([, pattern]) => pattern)),
};

export function* statesIn({ schema, tree }: Reading): Interruptible<State[]> {
  const states = new Map<string, State>();
  for (const [kind, pattern] of patternsIn(schema))
    for (const found of yield* finding({ path: [], data: tree }, pattern)) {
      const { path } = found;
      const text = textAt(found);
      const names = path.flatMap(({ keys }) => (keys ? [keys[0]?.text ?? ''] : []));
      const id = `${kind}\0${names.join('\0')}`;
      if (text !== undefined && text !== 'unknown' && !states.has(id))
        states.set(id, { kind, names, isUp: text === 'up' || text === 'true', path });
    }
  return [...states.values()];
}

function patternsIn(schema: Schema): readonly [StateKind, Path][] {
  const patterns =
    patternsBySchema.get(schema) ??
    (Object.entries(PLACES) as [StateKind, string[]][]).flatMap(([kind, texts]) =>
      texts.flatMap((text): [StateKind, Path][] => {
        const pattern = patternOf(schema, text);
        return pattern ? [[kind, pattern]] : [];
      }),
    );
  patternsBySchema.set(schema, patterns);
  return patterns;
}
