import { errorAt, type RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { AttributeStyle, WireEdit } from '../../netconf/client/edit-config.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Findings } from '../schema/probe.ts';

/** What is known of a device when its profile is chosen. */
export interface Traits {
  readonly schema: Schema;
  /** Whether it has a standard capability, such as `candidate`. */
  has(capability: string): boolean;
  /** Undefined unless it had to be probed. */
  readonly findings: Findings | undefined;
}

/** A device's whole configuration as it is, and as the user's edits would make it. */
export interface Change {
  readonly before: DataNode;
  readonly after: DataNode;
}

/** All that differs between kinds of switch. Nothing else asks which vendor it is dealing with. */
export interface Profile {
  readonly name: string;
  recognises(traits: Traits): boolean;
  /** The namespace to assume if it shows no data. */
  readonly namespace?: string;
  /** `partial` locks keep out NETCONF clients, but not all who can write. */
  readonly locks: 'whole' | 'partial' | 'none';
  /** What is edited if both can be. */
  readonly prefers: 'candidate' | 'running';
  readonly takesFilters: boolean;
  readonly attributes: AttributeStyle;
  /** Every edit starts with the id of its `capable-switch`, as the XML Schemas of OF-CONFIG demand. */
  readonly needsId?: boolean;
  /** RPCs that are never sent, with the reason. */
  readonly refusedRpcs?: ReadonlyMap<string, string>;
  /** The keys of entries that it makes up, which are no part of its configuration. */
  readonly madeUp?: RegExp;
  /** What an error of each tag means, for a switch that gives no message. */
  readonly explanations?: ReadonlyMap<string, string>;
  /** What to tell someone who reads it while `capable-switch/id` is not set. */
  readonly withoutId?: string;
  /** Throws if the switch must not be given the change. It returns what the user should be warned of. */
  check?(change: Change): string[];
  /** The change in the only terms that the switch obeys, as one `edit-config`. It throws if there are none. */
  express?(change: Change): WireEdit[];
  /** Its `ok` proves nothing, so an edit is read back, for up to this long. */
  readonly readBackMillis?: number;
}

export const STANDARD: Profile = {
  name: 'standard',
  recognises: () => true,
  locks: 'whole',
  prefers: 'candidate',
  takesFilters: true,
  attributes: 'standard',
};

/** A switch that serves no YANG is built on the XML Schemas. */
export const XSD: Profile = {
  ...STANDARD,
  name: 'xsd',
  recognises: ({ findings }) => (findings?.modules.length ?? 0) > 0,
  attributes: 'sparse',
  needsId: true,
};

export function refusal(path: Path, reason: string): RpcError {
  return errorAt(path, 'operation-not-supported', `${reason}; nothing was sent`, { type: 'application' });
}

/** The names along a path below `capable-switch`, with one spelling for a logical switch in every version. */
export function shapeOf(path: Path): string {
  return path
    .slice(1)
    .map(({ node }) => (node.name === 'logical-switch' ? 'switch' : node.name))
    .join('/');
}

/** Where `capable-switch/id` is, if the schema has it. */
export function idPath({ root }: Schema): Path | undefined {
  const top = root.named.get('capable-switch')?.[0];
  const id = top?.named.get('id')?.[0];
  return top && id && [{ node: top }, { node: id }];
}
