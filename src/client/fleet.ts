import type { Model } from './generated/gateway.ts';
import type { CallOptions } from './transport.ts';

type Operations = Model['operations'];
type Read = Operations['ofgate:read'];
type Apply = Operations['ofgate:apply'];

export type FleetReadInput = NonNullable<Read['input']>;
export type FleetReadResult = NonNullable<NonNullable<Read['output']>['result']>[number];
export type ApplyInput = NonNullable<Apply['input']>;
export type ApplyResult = NonNullable<NonNullable<Apply['output']>['result']>[number];
export type SkippedNode = NonNullable<NonNullable<Apply['output']>['skipped']>[number];
export type Preview = Omit<ApplyResult, 'node' | 'status'>;

export interface ApplyOptions extends CallOptions {
  /** Called with the nodes that `skip-unreachable` has left out, if there are any, before the call settles. */
  readonly onSkipped?: ((nodes: readonly SkippedNode[]) => void) | undefined;
}

type ListNodes = Operations['ofgate:list-nodes'];
type Reconnect = Operations['ofgate:reconnect'];

export type ListNodesInput = Omit<NonNullable<ListNodes['input']>, 'after'>;
export type ListedNode = NonNullable<NonNullable<ListNodes['output']>['node']>[number];
export type ReconnectInput = NonNullable<Reconnect['input']>;
export type ReconnectResult = NonNullable<NonNullable<Reconnect['output']>['result']>[number];

type TestLogin = Operations['ofgate:test-login'];

export type TestLoginInput = NonNullable<TestLogin['input']>;
export type TestLoginOutput = NonNullable<TestLogin['output']>;

/** A change was not made on every device or, in a dry run, would not be. */
export class ApplyError extends Error {
  override readonly name = 'ApplyError';

  constructor(readonly result: readonly ApplyResult[]) {
    const faulty = result.filter(({ errors }) => errors);
    const [first] = faulty;
    const others = faulty.length > 1 ? ` (and ${faulty.length - 1} more nodes)` : '';
    super(`${first?.node} is ${first?.status}: ${first?.errors?.error?.[0]?.['error-message']}${others}`);
  }
}
