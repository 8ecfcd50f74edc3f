import { randomUUID } from 'node:crypto';
import type { Caller } from '../data/caller.ts';
import type { RpcError } from '../data/errors.ts';
import { failureOf } from '../fleet/devices.ts';
import type {
  ApplyParticipant,
  ApplyRequest,
  ApplyStep,
  DeviceOwner,
  JobRequest,
  NodeResult,
  ReadRequest,
  StepResult,
} from '../fleet/protocol.ts';
import { isBeyondPreviousRelease, OWNER_FAILED } from '../fleet/protocol.ts';
import { outcomeUnknown, UNAVAILABLE, Unanswered } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';
import type { Member } from './membership.ts';
import { wasNotSent } from './not-sent.ts';
import type { PeerClient } from './peer-client.ts';
import { FLEET_URL } from './peer-protocol.ts';

const HEARTBEAT_MILLIS = 1000;
/** Either member gives up its part in an apply after hearing nothing from the other for so long. */
export const SILENCE_MILLIS = 10_000;
/** The answer to a heartbeat once the participant's `stalled` has settled. */
export const STALLED = 'stalled';

/** The body of a request to `FLEET_URL`. `share` is the participant's id. The previous release reads the same fields. */
export type FleetMessage =
  | { readonly kind: 'read'; readonly order: ReadRequest }
  | { readonly kind: 'job'; readonly order: JobRequest }
  | ({ readonly share: string } & (
      | { readonly kind: 'open' | 'open-derived'; readonly order: ApplyRequest }
      | { readonly kind: 'run'; readonly step: ApplyStep }
      | { readonly kind: 'end'; readonly decision: 'keep' | 'undo' }
      | { readonly kind: 'heartbeat' }
    ));

type Send = <T>(message: FleetMessage, signal?: AbortSignal) => Promise<T>;

/** Another member, as the owner of its devices. */
export class RemoteOwner implements DeviceOwner {
  constructor(
    private readonly member: Member,
    private readonly peers: PeerClient,
  ) {}

  get name(): string {
    return this.member.url;
  }

  read(order: ReadRequest, caller: Caller): Promise<NodeResult[]> {
    return this.askAbout(order.nodes, { kind: 'read', order }, caller);
  }

  perform(order: JobRequest, caller: Caller): Promise<NodeResult[]> {
    return this.askAbout(order.nodes, { kind: 'job', order }, caller);
  }

  private askAbout(nodes: readonly string[], message: FleetMessage, caller: Caller): Promise<NodeResult[]> {
    const hangUp = new AbortController();
    const stopWatching = caller.request?.onHangUp(() => hangUp.abort());
    return this.sender(caller)<NodeResult[]>(message, hangUp.signal)
      .catch((error) => nodes.map((node) => failureOf(node, error)))
      .finally(stopWatching);
  }

  participant(caller: Caller): ApplyParticipant {
    return new RemoteParticipant(this.sender(caller));
  }

  private sender(caller: Caller): Send {
    return async <T>(message: FleetMessage, signal?: AbortSignal): Promise<T> => {
      const headers = { 'content-type': 'application/json' };
      const request = { caller, base: '', method: 'POST', url: FLEET_URL, headers };
      let isRefused = false;
      try {
        const body = Buffer.from(JSON.stringify(message));
        const response = await this.peers.call(this.member, { ...request, body }, signal);
        const answer = JSON.parse((await response.body.text()) || '{}');
        if (response.statusCode === 200) return answer;
        isRefused = true;
        throw new Error(answer.errors?.error[0]['error-message'] ?? 'it has lost its lease');
      } catch (error) {
        const problem = `${OWNER_FAILED}, ${this.name}, has failed: ${messageOf(error)}`;
        throw new Unanswered(problem, !isRefused && !wasNotSent(error), UNAVAILABLE);
      }
    };
  }
}

/** Another member's part in an apply. No method rejects: losing the member becomes the result of each of its nodes. */
class RemoteParticipant implements ApplyParticipant {
  private reportStall = (): void => {};
  readonly stalled = new Promise<void>((resolve) => {
    this.reportStall = resolve;
  });
  private readonly id = randomUUID();
  private readonly silence = new AbortController();
  private heartbeat: NodeJS.Timeout | undefined;
  private nodes: readonly string[] = [];
  private mayHaveCommitted = false;
  private failure: unknown;

  constructor(private readonly send: Send) {}

  async open(order: ApplyRequest): Promise<NodeResult[]> {
    const deadline = setTimeout(() => this.silence.abort(new Error('it has fallen silent')), SILENCE_MILLIS);
    this.heartbeat = setInterval(() => {
      const beat = this.send({ kind: 'heartbeat', share: this.id }, AbortSignal.timeout(SILENCE_MILLIS));
      const onAnswer = (answer: unknown): void => {
        if (this.heartbeat) deadline.refresh();
        if (answer === STALLED) this.reportStall();
      };
      beat.then(onAnswer, () => {});
    }, HEARTBEAT_MILLIS);
    this.silence.signal.addEventListener('abort', () => {
      clearTimeout(deadline);
      clearInterval(this.heartbeat);
      this.heartbeat = undefined;
    });
    const nodes = order.nodes.map(({ node }) => node);
    // A member of the previous release does not know this kind, and so refuses what it would misread.
    const kind = isBeyondPreviousRelease(order) ? 'open-derived' : 'open';
    const refused = await this.ask<NodeResult[]>({ kind, share: this.id, order }).catch((error) =>
      nodes.map((node) => failureOf(node, error)),
    );
    if (refused.length > 0) this.silence.abort();
    else this.nodes = nodes;
    return refused;
  }

  async run(step: ApplyStep): Promise<StepResult> {
    this.mayHaveCommitted ||= step.startsWith('commit');
    try {
      return await this.ask<StepResult>({ kind: 'run', share: this.id, step });
    } catch (error) {
      this.failure ??= error;
      return (error as Unanswered).sent ? 'doubtful' : 'failed';
    }
  }

  async end(decision: 'keep' | 'undo'): Promise<NodeResult[]> {
    try {
      const results =
        this.nodes.length > 0 ? await this.ask<NodeResult[]>({ kind: 'end', share: this.id, decision }) : [];
      // If a call between the members failed, no device has an error that explains why the apply was undone.
      const { failure } = this;
      return results.map((result) =>
        failure && result.status !== 'applied' && !result.errors
          ? { ...result, ...failureOf(result.node, failure) }
          : result,
      );
    } catch (error) {
      const cause = (this.failure ?? error) as RpcError;
      const told = this.mayHaveCommitted ? outcomeUnknown(cause, 'the device has the change') : cause;
      return this.nodes.map((node) => ({
        ...failureOf(node, told),
        status: this.mayHaveCommitted ? 'unknown' : 'failed',
      }));
    } finally {
      this.silence.abort();
    }
  }

  private ask<T>(message: FleetMessage): Promise<T> {
    return this.send<T>(message, this.silence.signal);
  }
}
