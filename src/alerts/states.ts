import type { Path } from '../data/path/path.ts';
import { patternOf } from '../data/path/pattern.ts';
import type { Selection } from '../data/query.ts';
import { finding, selectionMatching, textAt } from '../fleet/matching.ts';
import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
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

const UP: ReadonlySet<string> = new Set(['up', 'true']);
/** An interface in any of these states passes no packets (RFC 8343 §5). */
const DOWN: ReadonlySet<string> = new Set(['down', 'false', 'testing', 'dormant', 'not-present', 'lower-layer-down']);

/** The rows of the table that one schema has. */
interface Places {
  readonly patterns: readonly [StateKind, Path][];
  readonly selection: readonly Selection[];
}

const placesBySchema = new WeakMap<Schema, Places>();

/** Pass this to `Polls` for readings that `statesIn` takes. */
export const STATES: Interest = {
  select: (schema) => placesIn(schema).selection,
};

export function* statesIn({ schema, tree }: Reading): Interruptible<State[]> {
  const states = new Map<string, State>();
  for (const [kind, pattern] of placesIn(schema).patterns)
    for (const found of yield* finding({ path: [], data: tree }, pattern)) {
      const { path } = found;
      const isUp = isUpIn(textAt(found) ?? '');
      const names = path.filter(({ keys }) => keys).map(({ keys }) => keys?.[0]?.text ?? '');
      const id = `${kind}\0${names.join('\0')}`;
      if (isUp !== undefined && !states.has(id)) states.set(id, { kind, names, isUp, path });
      if (shouldYield()) yield;
    }
  return [...states.values()];
}

/** Undefined for a value that tells neither. */
export function isUpIn(text: string): boolean | undefined {
  return UP.has(text) || (DOWN.has(text) ? false : undefined);
}

function placesIn(schema: Schema): Places {
  const known = placesBySchema.get(schema);
  if (known) return known;
  const patterns = (Object.entries(PLACES) as [StateKind, string[]][]).flatMap(([kind, texts]) =>
    texts.flatMap((text): [StateKind, Path][] => {
      const pattern = patternOf(schema, text);
      return pattern ? [[kind, pattern]] : [];
    }),
  );
  const places = { patterns, selection: selectionMatching(patterns.map(([, pattern]) => pattern)) };
  placesBySchema.set(schema, places);
  return places;
}
