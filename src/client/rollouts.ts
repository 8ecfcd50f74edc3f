import { RestconfError, UnreachableError } from './errors.ts';
import type { FollowOptions } from './event-stream.ts';
import type { Model } from './generated/gateway.ts';
import { segmentOf } from './paths.ts';
import type { CallOptions, HttpTransport } from './transport.ts';

type Operations = Model['operations'];
type Start = Operations['ofgate:start-rollout'];

export type RolloutInput = Omit<NonNullable<Start['input']>, 'dry-run'>;
export type RolloutPreview = Omit<NonNullable<Start['output']>, 'id'>;
export type StartedRollout = Pick<RolloutPreview, 'skipped'> & { readonly id: string };
export type RolloutProgress = NonNullable<Operations['ofgate:pause-rollout']['output']>;
export type Rollout = NonNullable<NonNullable<Model['data']['ofgate:rollouts']>['rollout']>[number];
export type RolloutSummary = Omit<Rollout, 'node'>;

export interface AbortOptions extends CallOptions {
  /** Only stops the rollout, and keeps what it has made. */
  readonly keep?: boolean | undefined;
}

const ROLLOUTS = 'data/ofgate:rollouts';
const SUMMARY = 'id;status;reason;batch;batches;finished;total;started;user;comment;soaks-until';
const POLL_MILLIS = { first: 50, most: 1000 } as const;
const READ_MILLIS = 30_000;

/** Changes that the gateway makes a batch at a time, with no caller waiting. */
export class Rollouts {
  readonly #transport: HttpTransport;

  constructor(transport: HttpTransport) {
    this.#transport = transport;
  }

  /** Resolves before any device is changed. */
  start(input: RolloutInput, options?: CallOptions): Promise<StartedRollout> {
    return this.#invoke('start', { ...input, 'dry-run': false }, options);
  }

  /** The batches, and the nodes grouped by their diff. If a node would refuse, `ok` is false and its group has `errors`. */
  dryRun(input: RolloutInput, options?: CallOptions): Promise<RolloutPreview> {
    return this.#invoke('start', { ...input, 'dry-run': true }, options);
  }

  /** One rollout, with each of its nodes. */
  get(id: string, options?: CallOptions): Promise<Rollout> {
    return this.#read(id, '', options);
  }

  /** The newest 100, newest first. */
  async list(options?: CallOptions): Promise<readonly RolloutSummary[]> {
    type Listed = { readonly rollout?: readonly RolloutSummary[] };
    const listed = await this.#transport.member<Listed>('GET', ROLLOUTS, undefined, options).catch((error: unknown) => {
      if (error instanceof RestconfError && error.tag === 'data-missing') return undefined;
      throw error;
    });
    return listed?.rollout ?? [];
  }

  /**
   * The rollout as it is now, and again whenever it is found changed, until it has ended. A pause is no end. This reads
   * the rollout and not the stream, which would lose the steps around a restart of the gateway.
   */
  async *watch(id: string, options: Omit<FollowOptions, 'silenceMillis'> = {}): AsyncGenerator<RolloutSummary, void> {
    const { signal, onStatus } = options;
    let last: string | undefined;
    let isLost = false;
    for (let wait: number = POLL_MILLIS.first; !signal?.aborted; wait = Math.min(wait * 2, POLL_MILLIS.most)) {
      const limit = AbortSignal.any([AbortSignal.timeout(READ_MILLIS), ...(signal ? [signal] : [])]);
      const found = await this.#read(id, `?fields=${SUMMARY}`, { signal: limit }).catch((error: Error) => {
        if (signal?.aborted) return undefined;
        if (last === undefined || !(limit.aborted || isOutage(error))) throw error;
        onStatus?.(error);
        return undefined;
      });
      if (found && isLost) onStatus?.(undefined);
      isLost = !found;
      if (found && JSON.stringify(found) !== last) {
        last = JSON.stringify(found);
        yield found;
        if (found.status !== 'running' && found.status !== 'paused') return;
      }
      if (!signal?.aborted) await new Promise((resolve) => setTimeout(resolve, wait));
    }
  }

  /** Resolves at once; the rollout pauses when the batch under way has ended. */
  pause(id: string, options?: CallOptions): Promise<RolloutProgress> {
    return this.#invoke('pause', { id }, options);
  }

  resume(id: string, options?: CallOptions): Promise<RolloutProgress> {
    return this.#invoke('resume', { id }, options);
  }

  /** Resolves at once; the rollout stops when the batch under way has ended, and is undone unless `keep` is set. */
  abort(id: string, { keep, ...options }: AbortOptions = {}): Promise<RolloutProgress> {
    return this.#invoke('abort', { id, keep }, options);
  }

  /** Starts a new rollout on the nodes that one that is done has left out. */
  retry(id: string, options?: CallOptions): Promise<StartedRollout> {
    return this.#invoke('retry', { id }, options);
  }

  async #read(id: string, query: string, options?: CallOptions): Promise<Rollout> {
    const path = `${ROLLOUTS}/${segmentOf('rollout', [id])}${query}`;
    return (await this.#transport.member<readonly Rollout[]>('GET', path, undefined, options))?.[0] as Rollout;
  }

  async #invoke<Output>(verb: string, input: object, options?: CallOptions): Promise<Output> {
    return (await this.#transport.member('POST', `operations/ofgate:${verb}-rollout`, { input }, options)) as Output;
  }
}

function isOutage(error: Error): boolean {
  return (
    error instanceof UnreachableError || (error instanceof RestconfError && [502, 503, 504].includes(error.status))
  );
}
