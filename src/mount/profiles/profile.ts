import { errorAt, type RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import type { Readable } from '../../data/read/readable.ts';
import type { DataSink } from '../../data/sink.ts';
import type { Edit } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { Annotation } from '../../data/value.ts';
import type { XmlElement } from '../../data/xml/element.ts';
import type { AttributeStyle, WireEdit } from '../../netconf/client/edit-config.ts';
import type { Interruptible } from '../../runtime/interruptible.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';
import type { ProbeResult } from './of-config-modules.ts';

/** What is known of a device when its profile is chosen. */
export interface DeviceTraits {
  readonly schema: Schema;
  /** The capabilities as the device announced them, whatever the node overrides. */
  readonly hello: readonly string[];
  /** Whether the device has a standard capability, such as `candidate`. */
  has(capability: string): boolean;
  /** Undefined unless the device had to be probed. */
  readonly probed: ProbeResult | undefined;
}

/** A device's whole configuration as it is, and as the user's edits would make it. */
export interface ConfigChange {
  readonly before: DataNode;
  readonly after: DataNode;
}

/** A change as the edits of a user, or of an undoing, ask for it. */
export interface RequestedChange extends ConfigChange {
  readonly edits: readonly Edit[];
  readonly isUndoing: boolean;
}

/** The configuration that a switch ends up with, and warnings of what the edits did not ask for. */
export interface Prediction {
  readonly after: DataNode;
  readonly warnings: readonly string[];
}

/** The habits of one maker's NETCONF server, which hold whatever models it serves and whichever profile is chosen. */
export interface ServerQuirks {
  /** Matches a capability that only this server has in its hello. */
  readonly announces: RegExp;
  /** Modules that are never fetched from the server. */
  readonly unsafeDownloads?: readonly string[];
  /** Edits with the same meaning, one for one, in a form that the server takes. */
  rewrite?(edits: readonly Edit[], isInOwnCandidate: boolean): readonly Edit[];
  /** Whether the confirming commit could make part of this change a second time. */
  repeatsOnConfirm?(change: ConfigChange): Interruptible<boolean>;
  /** How long after its confirm-timeout the server may take to roll back. */
  readonly rollbackLagMillis?: number;
  /** Whether the server sets this attribute by itself, as it does the time of the last change. */
  isStamp?(annotation: Annotation): boolean;
}

/** One namespace that a device uses in place of those of several modules. */
export interface SharedNamespace {
  readonly namespace: string;
  /** Whether this top-level node is in it, with all that lies below. */
  readonly holds: (top: SchemaNode) => boolean;
  /** A filter for a little of the configuration, which shows whether the device is set to use its modules' namespaces. */
  readonly sample: string;
}

/** A vendor's RPC that commits, and that takes `confirmed` and `confirm-timeout` as `commit` does. */
export interface OwnCommit {
  readonly name: string;
  readonly timeoutUnitSeconds: number;
}

/** All that differs between kinds of switch. Nothing else asks which vendor it is dealing with. */
export interface Profile extends Partial<ServerQuirks> {
  readonly name: string;
  recognises(traits: DeviceTraits): boolean;
  /** The namespace to assume if the switch shows no data. */
  readonly namespace?: string;
  /** `partial` locks keep out NETCONF clients, but not all who can write. */
  readonly locks: 'whole' | 'partial' | 'none';
  /** What is edited if both can be. */
  readonly prefers: 'candidate' | 'running';
  /** Set if the switch's own way back does harm. Running is then edited with `test-option` `set`, and never validated. */
  readonly rollbackDestroys?: boolean;
  readonly takesFilters: boolean;
  readonly attributes: AttributeStyle;
  /** By module: the nodes that hold secrets although the model does not say so, each as "parent/child". */
  readonly secrets?: Readonly<Record<string, readonly string[]>>;
  /** Every edit starts with the id of its `capable-switch`, as the XML Schemas of OF-CONFIG demand. */
  readonly needsId?: boolean;
  readonly sharedNamespace?: SharedNamespace | undefined;
  readonly ownCommit?: OwnCommit;
  /** The device answers some RPCs that succeed with an empty reply. */
  readonly omitsOk?: boolean;
  /** The reason, if a user's own RPC must not be sent with these parameters. */
  whyRefused?(rpc: XmlElement): string | undefined;
  /** Why a switch with this configuration must not be sent a `get`. Asked once for a session. */
  whyNoGet?(config: XmlElement | undefined): string | undefined;
  /** Puts a filter in front of `sink`, for a switch whose replies say what is not so. */
  correctReplies?(sink: DataSink): DataSink;
  /** Why this configuration must not be copied to startup. */
  whyNotSaved?(config: DataNode): string | undefined;
  /** What an error of each tag means, for a switch that gives no message. */
  readonly explanations?: ReadonlyMap<string, string>;
  /** What to tell someone who reads the switch while `capable-switch/id` is not set. */
  readonly withoutId?: string;
  /** For a switch that does more than it is asked to. The steps below get the change with this as its result. */
  predict?(requested: RequestedChange): Interruptible<Prediction>;
  /** Throws if the switch must not be given the change, and otherwise gives warnings for the user. */
  check?(change: ConfigChange, isUndoing: boolean): Interruptible<string[]>;
  /** Throws if the change does not fit the switch's state data, which this step may read. */
  checkState?(change: ConfigChange, device: Readable): Promise<void>;
  /** The change in the only terms that the switch obeys, by the `edit-config` that carries them. Throws if there are none. */
  express?(change: ConfigChange): Interruptible<WireEdit[][]>;
  /** What the change, which undoes another, cannot bring back because the model does not show it. */
  whatWasLost?(undoing: ConfigChange): string | undefined;
  /** Matches the error of a switch that has not caught up with the last `edit-config`. The next is then sent again. */
  readonly tooSoon?: RegExp;
  /** Set if the switch's `ok` proves nothing. Each edit is then read back, for up to this long. */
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
  recognises: ({ probed }) => (probed?.modules.length ?? 0) > 0,
  attributes: 'sparse',
  needsId: true,
};

export function refusal(path: Path, reason: string): RpcError {
  return errorAt(path, 'operation-not-supported', `${reason}; nothing was sent`, { type: 'application' });
}

export function inUse(path: Path, problem: string): RpcError {
  return errorAt(path, 'in-use', problem, { type: 'application' });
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
