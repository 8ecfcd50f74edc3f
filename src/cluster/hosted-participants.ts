import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import type { LocalOwner } from '../fleet/local-owner.ts';
import type { LocalParticipant } from '../fleet/local-participant.ts';
import type { Journal } from '../history/journal.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import type { Log } from '../runtime/log.ts';
import { type FleetMessage, SILENCE_MILLIS, STALLED } from './remote-owner.ts';

interface Hosted {
  readonly participant: LocalParticipant;
  readonly deadline: NodeJS.Timeout;
}

/** This member's part in the reads and applies that other members have taken. */
export class HostedParticipants {
  private readonly hosted = new Map<string, Hosted>();

  constructor(
    private readonly local: LocalOwner,
    private readonly catchUp: () => Promise<void>,
    private readonly journal: Journal | undefined,
    private readonly log: Log,
  ) {}

  async handle(message: FleetMessage, caller: Caller): Promise<unknown> {
    if (message.kind === 'read') return this.catchUp().then(() => this.local.read(message.order, caller));
    if (message.kind === 'job') return this.catchUp().then(() => this.local.perform(message.order, caller));
    const id = message.share;
    if ('order' in message) {
      const participant = this.local.participant(caller);
      this.hosted.set(id, { participant, deadline: setTimeout(() => this.abandon(id), SILENCE_MILLIS).unref() });
      return participant.open(message.order).then(
        (refused) => (refused.length > 0 ? this.end(id, 'undo').then(() => refused) : refused),
        (error) => this.end(id, 'undo').then(() => Promise.reject(error)),
      );
    }
    const hosted = this.hosted.get(id);
    hosted?.deadline.refresh();
    if (message.kind === 'heartbeat') return hosted?.participant.isStalled ? STALLED : true;
    if (!hosted) throw rpcError('transport', UNAVAILABLE, 'it has heard nothing for too long, and has given up');
    return message.kind === 'run' ? hosted.participant.run(message.step) : this.end(id, message.decision);
  }

  private async abandon(id: string): Promise<void> {
    const participant = this.hosted.get(id)?.participant;
    const recorded = participant?.journal && (await this.journal?.settle(participant.journal).catch(() => undefined));
    const decision = recorded || (participant?.isDecided ? 'keep' : 'undo');
    this.log.warn({ decision }, 'the member that was running an apply has fallen silent');
    await this.end(id, decision);
  }

  private async end(id: string, decision: 'keep' | 'undo'): Promise<unknown> {
    const hosted = this.hosted.get(id);
    this.hosted.delete(id);
    clearTimeout(hosted?.deadline);
    return hosted?.participant.end(decision);
  }
}
