import type { Caller } from '../data/caller.ts';
import type { Call, Datastore, EditOptions, EditResult, Schemaless } from '../data/datastore.ts';
import { formatPath, type Path } from '../data/path/path.ts';
import type { Query } from '../data/query.ts';
import type { Readable } from '../data/read/readable.ts';
import type { ChangeLabel, Recorder, RecordWrite } from '../data/recording.ts';
import type { DataSink } from '../data/sink.ts';
import type { StageOptions, TransactionEnd, TransactionOptions } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import { type DataNode, stepOf } from '../data/tree/tree.ts';
import { runPaced } from '../runtime/interruptible.ts';
import type { Log } from '../runtime/log.ts';
import { isKey, type Schema, type SchemaNode } from '../yang/schema.ts';
import { type Action, type AuditRecord, audited, auditFailure, auditTransaction } from './audit.ts';
import { highestRole } from './grants.ts';
import { demand, describeInvoking, listedRoleFor, type Policy, policyFor } from './rules.ts';
import type { Scope } from './scope.ts';
import { screeningPreview, visibleTo, visibleXml } from './visibility.ts';
import { checkingEdits, checkingEffect } from './writes.ts';

/** These RPCs clear what a dead session has left, so they cannot wait for a node's recovery, which may be waiting for them. */
const FREEING_RPCS: ReadonlySet<string> = new Set(['kill-session', 'discard-changes', 'cancel-commit', 'unlock']);

/** Whose datastore it is, and who is using it. */
export interface AccessContext {
  /** For a device, with the rights that the caller has on that one. */
  readonly caller: Caller;
  /** Set if the caller's role differs from place to place. */
  readonly scope?: Scope | undefined;
  /** Throws if the node's labels no longer give the caller those rights. */
  readonly checkRights?: (() => void) | undefined;
  readonly policy: Policy;
  readonly node: string | undefined;
  readonly audit: Log;
  /** Only for a device, and only if the history is on. */
  readonly recorder?: Recorder | undefined;
}

/** A datastore as one caller may use it. Every protocol reaches data through this, and each change is audited here. */
export class Guarded implements Datastore {
  private readonly policy: Policy;
  private readonly visible: Readable;

  constructor(
    private readonly inner: Datastore,
    private readonly context: AccessContext,
  ) {
    this.policy = policyFor(context.policy, inner.schema);
    this.visible = visibleTo(context.caller, this.policy, inner, context.scope);
  }

  get schema(): Schema {
    return this.inner.schema;
  }

  get defaultsModes(): Readable['defaultsModes'] {
    return this.visible.defaultsModes;
  }

  get checkReadable(): Readable['checkReadable'] {
    return this.visible.checkReadable;
  }

  get schemaless(): Schemaless | undefined {
    const { schemaless } = this.inner;
    const { caller } = this.context;
    return (
      schemaless && {
        read: (content, filter, warn) => visibleXml(caller, this.policy, schemaless)(content, filter, warn, caller),
        call: (operation, options) =>
          this.change([`invoke ${operation.name}`], () =>
            this.admitting(operation.name, () =>
              schemaless.call(operation, { ...options, by: caller, record: this.recording(undefined) }),
            ),
          ),
      }
    );
  }

  get stage(): Datastore['stage'] {
    const stage = this.inner.stage?.bind(this.inner);
    return (
      stage &&
      ((edits, options) =>
        this.transact(edits, options, (own) =>
          stage(edits, { ...options, ...own, derive: this.limited(options.derive) }),
        ))
    );
  }

  /** The configuration comes with its secrets, so this is for a role that may see them. */
  get betweenWrites(): Datastore['betweenWrites'] {
    const betweenWrites = this.inner.betweenWrites?.bind(this.inner);
    return (
      betweenWrites &&
      (async (work) => {
        demand(this.context.caller, this.policy.owner, 'reading a whole configuration');
        // Half of an apply is no baseline for a snapshot, and no drift.
        await this.admit();
        return betweenWrites(work, this.context.caller);
      })
    );
  }

  read(query: Query, sink: DataSink): Promise<void> {
    return this.visible.read({ by: this.context.caller, ...query }, sink);
  }

  async whyAbsent(): Promise<string | undefined> {
    return this.inner.whyAbsent?.();
  }

  edit(edits: readonly Edit[], options?: EditOptions): Promise<EditResult> {
    const edit = (own: TransactionOptions): Promise<EditResult> => this.inner.edit(edits, { ...options, ...own });
    return this.inner.stage
      ? this.transact(edits, { ...options, isDryRun: false }, edit)
      : this.change(
          edits.flatMap((each) => actionsOf(each, false)),
          () => edit({ by: this.context.caller }),
          () => this.demandOwner(edits[0]?.path),
        );
  }

  invoke(call: Call, sink: DataSink): Promise<void> {
    const operation = call.path.at(-1)?.node as SchemaNode;
    const { caller, scope, node } = this.context;
    const listed = listedRoleFor(this.policy, operation);
    // A listed RPC checks for itself on which devices its caller has that role.
    const role = listed ? highestRole(caller) : (scope?.roleAt(call.path) ?? caller.role);
    const run = (record?: RecordWrite): Promise<void> => this.inner.invoke({ ...call, by: caller, record }, sink);
    if (listed === 'read-only' && role !== 'none') return run();
    const doing = node === undefined ? describeInvoking(operation) : 'changing a device';
    const write = (): Promise<void> => this.admitting(operation.name, () => run(this.recording(undefined)));
    return this.change([`invoke ${formatPath(call.path)}`], write, () =>
      demand({ role }, listed ?? this.policy.owner, doing),
    );
  }

  /** Runs a change unless `check` throws, and audits it either way. */
  change<T>(actions: readonly Action[], run: () => Promise<T>, check = (): void => this.demandOwner()): Promise<T> {
    const { caller, node, audit } = this.context;
    return audited(audit, caller, { node, actions }, async () => {
      check();
      return run();
    });
  }

  /** Begins a transaction on a device. The event with which that ends is audited, or else why it never began. */
  private async transact<T>(
    edits: readonly Edit[],
    { isDryRun, label, precondition }: Pick<StageOptions, 'isDryRun' | 'label' | 'precondition'>,
    begin: (options: TransactionOptions) => Promise<T>,
  ): Promise<T> {
    const { caller, scope, node, audit } = this.context;
    const recordOf = (all: readonly Edit[]): AuditRecord => ({
      node,
      actions: all.flatMap((edit) => actionsOf(edit, isDryRun)),
    });
    let hasEnded = false;
    const onEnd = (end: TransactionEnd): void => {
      hasEnded = true;
      auditTransaction(audit, caller, recordOf(end.edits), end.outcome);
    };
    try {
      if (scope) await runPaced(checkingEdits(caller, this.schema, edits));
      else this.demandOwner();
      const admission = this.admit();
      if (admission) await admission;
      return await begin({ by: caller, onEnd, record: this.recording(label), ...this.checksUnderLock(precondition) });
    } catch (error) {
      if (!hasEnded) auditFailure(audit, caller, recordOf(edits), error);
      throw error;
    }
  }

  /** A write may wait long for its turn, and its condition is about the data that its caller can read. */
  private checksUnderLock(precondition: TransactionOptions['precondition']): TransactionOptions {
    const { caller, scope, checkRights } = this.context;
    if (!checkRights && !scope) return {};
    return {
      precondition: async (locked) => {
        checkRights?.();
        await precondition?.(visibleTo(caller, this.policy, locked, scope));
      },
      checkEffect: scope && ((effect) => runPaced(checkingEffect(scope, this.policy.owner, effect))),
      screen: scope && caller.role === 'none' ? (preview) => runPaced(screeningPreview(preview, scope)) : undefined,
    };
  }

  /** Edits that are worked out on the device come from what the caller may read, and must name what it may change. */
  private limited(derive: StageOptions['derive']): StageOptions['derive'] {
    const { caller, scope } = this.context;
    if (!derive || !scope) return derive;
    return async (locked) => {
      const { read, defaultsModes, checkReadable } = visibleTo(caller, this.policy, locked, scope);
      const edits = await derive(
        Object.assign(Object.create(locked), { read, defaultsModes, checkReadable, unscreened: locked }),
      );
      await runPaced(checkingEdits(caller, this.schema, edits, true));
      return edits;
    };
  }

  private async admitting<T>(rpc: string, run: () => Promise<T>): Promise<T> {
    if (!FREEING_RPCS.has(rpc)) await this.admit();
    return run();
  }

  private admit(): Promise<void> | undefined {
    return this.context.recorder?.admit(this.context.node ?? '');
  }

  private recording(label: ChangeLabel | undefined): RecordWrite | undefined {
    const { recorder, node = '', caller } = this.context;
    return recorder && ((write) => recorder.begin(node, caller, label, write));
  }

  private demandOwner(path: Path = []): void {
    const { caller, node } = this.context;
    if (node === undefined && path[0]?.node.name === 'access' && path[1]?.keys?.[0]?.text === caller.name)
      demand(caller, this.policy.owner, 'your own password is changed by ofgate:change-password; changing a user');
    demand(caller, this.policy.owner, node === undefined ? 'changing the gateway' : 'changing a device');
  }
}

/** NETCONF merges at the root, which would tell nothing; so a merge there is told by the entries that it reaches. */
function actionsOf({ operation, path, data }: Edit, isDryRun: boolean): Action[] {
  const paths = path.length === 0 && operation === 'merge' && data ? endsOf(data, []) : [path];
  return paths.map((target) => ({ operation: isDryRun ? `dry-run ${operation}` : operation, path: target }));
}

/** The instances in a tree that hold a value other than their keys. */
function endsOf(data: DataNode, path: Path): Path[] {
  const members = [...data.children.values()].filter(({ schema }) => !isKey(schema));
  const isEnd = members.length === 0 || members.some((member) => member.value ?? member.any);
  return isEnd ? [path] : members.flatMap((member) => endsOf(member, [...path, stepOf(member)]));
}
