import { type Caller, hasRole, type Role } from '../data/caller.ts';
import { errorAt } from '../data/errors.ts';
import type { Path } from '../data/path/path.ts';
import { qualifiedName, type Schema, type SchemaNode } from '../yang/schema.ts';

/** Who may do what in one kind of datastore. Whatever is not listed here needs its `owner`. */
export interface Policy {
  /** The least role that may change the datastore, and see all of its data. */
  readonly owner: Role;
  /** The RPCs that lesser roles may invoke, with the least role for each. One for `read-only` is not audited. */
  readonly rpcs: ReadonlyMap<string, Role>;
  /** Whether lesser roles may not see a node, nor what is below it. */
  isHidden(node: SchemaNode): boolean;
}

/** The top-level settings of these modules are for admins alone. */
const PRIVATE_MODULES: ReadonlySet<string> = new Set(['ofgate', 'netconf-keystore']);

function holdsSecret({ secret, keys }: SchemaNode): boolean {
  return secret !== undefined || keys.some((key) => key.secret);
}

const DEVICE_CHANGING_RPCS = /^ofgate:(apply|revert|restore|\w+-rollout)$/;

/** What invoking one of the gateway's operations does, for a refusal. */
export function describeInvoking(operation: SchemaNode): string {
  const name = qualifiedName(operation);
  return DEVICE_CHANGING_RPCS.test(name) ? 'changing a device' : `invoking ${name}`;
}

export const GATEWAY: Policy = {
  owner: 'admin',
  rpcs: new Map([
    // These concern only the caller's own login.
    ...['create-token', 'revoke-token', 'list-tokens', 'change-password'].map(
      (name) => [`ofgate:${name}`, 'none'] as const,
    ),
    ['sal-remote:create-data-change-event-subscription', 'read-only'],
    ['sal-remote:create-notification-stream', 'read-only'],
    ['odl-device-notification:subscribe-device-notification', 'read-only'],
    // `read` and `apply` reach each device as their caller, so the device's policy applies as well.
    ['ofgate:read', 'read-only'],
    ['ofgate:apply', 'operator'],
    ['ofgate:list-nodes', 'read-only'],
    ['ofgate:reconnect', 'operator'],
    // `Shown` cuts what these give down to what the caller could read from the device.
    ...['history', 'list-snapshots', 'list-versions', 'diff', 'drift'].map(
      (name) => [`ofgate:${name}`, 'read-only'] as const,
    ),
    ...['start', 'retry', 'pause', 'resume', 'abort'].map((verb) => [`ofgate:${verb}-rollout`, 'operator'] as const),
    ...['revert', 'snapshot', 'restore'].map((name) => [`ofgate:${name}`, 'operator'] as const),
    ['ofgate:test-login', 'operator'],
  ]),
  isHidden: (node) =>
    holdsSecret(node) || (node.parent?.kind === 'root' && PRIVATE_MODULES.has(node.module.name) && node.config),
};

export const DEVICE: Policy = {
  owner: 'operator',
  rpcs: new Map([
    ['ietf-netconf-monitoring:get-schema', 'read-only'],
    ['notifications:create-subscription', 'read-only'],
  ]),
  isHidden: holdsSecret,
};

const MOUNTED_GATEWAY: Policy = { ...GATEWAY, rpcs: DEVICE.rpcs };

/** A mounted device that is itself a gateway gets the gateway's policy, or an operator could create an admin through it. */
export function policyFor(policy: Policy, { modules }: Schema): Policy {
  return policy === DEVICE && modules.has('ofgate') ? MOUNTED_GATEWAY : policy;
}

export function listedRoleFor({ rpcs }: Policy, operation: SchemaNode): Role | undefined {
  return operation.kind === 'rpc' ? rpcs.get(qualifiedName(operation)) : undefined;
}

export function demand(caller: Pick<Caller, 'role'>, least: Role, doing: string, path: Path = []): void {
  if (!hasRole(caller, least))
    throw errorAt(path, 'access-denied', `${doing} needs the role ${least}, not ${caller.role}`);
}
