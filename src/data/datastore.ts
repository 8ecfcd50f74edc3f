import type { Caller } from './caller.ts';
import type { Encoding } from './encoding.ts';
import type { Path } from './path/path.ts';
import type { BaseUrl } from './query.ts';
import type { Readable } from './read/readable.ts';
import type { RecordWrite } from './recording.ts';
import type { DataSink } from './sink.ts';
import type { SettledConfig, StagedEdit, StageOptions, TransactionOptions } from './staging.ts';
import type { Edit } from './tree/edit.ts';
import type { DataNode } from './tree/tree.ts';
import type { Warn } from './warnings.ts';
import type { XmlElement } from './xml/element.ts';

export interface EditOptions extends TransactionOptions {
  /** Find out whether the first edit's target is new, which costs a device one more RPC. */
  readonly reportCreated?: boolean | undefined;
}

export interface EditResult {
  /** Meaningful with `reportCreated`. */
  readonly created: boolean;
  /** What the user should know of an edit that was made. */
  readonly warnings?: readonly string[];
  /** The nodes that an edit of the gateway's own data has written or deleted, if no one path names them. */
  readonly nodes?: readonly string[] | undefined;
}

/** An RPC, or an action on the instance that the rest of the path names. */
export interface Call {
  readonly path: Path;
  readonly input: DataNode;
  readonly baseUrl?: BaseUrl | undefined;
  /** The encoding of the reply, for output that embeds a device's data. NETCONF gives none, and means XML. */
  readonly encoding?: Encoding | undefined;
  readonly by?: Caller | undefined;
  /** Set by the access check, unless the history is off. */
  readonly record?: RecordWrite | undefined;
  /** Is told of whatever the output leaves out. */
  readonly warn?: Warn | undefined;
}

/**
 * Data described by YANG: a mounted device, the gateway's own settings, or a simulated switch. RESTCONF and the
 * NETCONF server are each written once against this. Its methods fail with an `RpcError`.
 */
export interface Datastore extends Readable {
  /** Makes all of the edits, in order, or none. */
  edit(edits: readonly Edit[], options?: EditOptions): Promise<EditResult>;
  /** Begins a transaction that the caller takes in steps, once the writes before it are done. Only a device can. */
  readonly stage?: ((edits: readonly Edit[], options: StageOptions) => Promise<StagedEdit>) | undefined;
  /** Runs `work` once the writes before it are done, and keeps later ones waiting. Only a device can. */
  readonly betweenWrites?: (<T>(work: (config: SettledConfig) => Promise<T>, by?: Caller) => Promise<T>) | undefined;
  /** Feeds `sink` the children of the operation's output. */
  invoke(call: Call, sink: DataSink): Promise<void>;
  /** Why a read found nothing, if there is more to say than that nothing is there. */
  whyAbsent?(): Promise<string | undefined>;
  /** Set for a device that has no models, whose `schema` is empty. */
  readonly schemaless?: Schemaless | undefined;
}

/** NETCONF with XML as it comes. Each method gives the elements of the reply. */
export interface Schemaless {
  read(
    content: 'config' | 'all',
    filter: XmlElement | undefined,
    warn?: Warn,
    by?: Caller,
  ): Promise<readonly XmlElement[]>;
  call(operation: XmlElement, options?: Pick<Call, 'by' | 'warn' | 'record'>): Promise<readonly XmlElement[]>;
}
