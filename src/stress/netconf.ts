import { RpcError } from '../data/errors.ts';
import type { Connection } from '../mount/connection/connect.ts';
import { COMMIT, DISCARD_CHANGES } from '../netconf/client/operations.ts';
import type { Session } from '../netconf/client/session.ts';
import { findCapability } from '../netconf/hello.ts';
import { Unanswered } from '../netconf/unanswered.ts';
import type { Load, RequestFailure } from './load.ts';
import type { RpcTemplate, StressTarget } from './netconf-requests.ts';
import { closeSessions, type NetconfEndpoint, openSessions } from './netconf-sessions.ts';

export interface NetconfOptions {
  readonly sessions: number;
  readonly requests: RpcTemplate;
  /** The datastore of an edit; undefined for other operations. `auto` is the candidate if the server has one. */
  readonly target: StressTarget | 'auto' | undefined;
}

/** The requests under way are spread evenly over the sessions. An edit of the candidate includes its commit. */
export async function netconfLoad(
  server: NetconfEndpoint,
  { sessions, requests, target }: NetconfOptions,
): Promise<Load> {
  const connections = await openSessions(server, sessions);
  const hasCandidate = findCapability((connections[0] as Connection).hello.capabilities, 'candidate') !== undefined;
  const commits = target === 'candidate' || (target === 'auto' && hasCandidate);
  /** Each request under way holds a slot. A request that finds none free adds a slot on the next session. */
  const freeSlots: Session[] = [];
  let slots = 0;
  return {
    async send(index) {
      const session = freeSlots.pop() ?? (connections[slots++ % sessions] as Connection).session;
      try {
        await session.call(requests(index, commits ? 'candidate' : 'running'));
        if (commits) await session.call(COMMIT);
        return undefined;
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        // A refused edit would stay in the candidate, and fail every later commit.
        if (commits) await session.call(DISCARD_CHANGES).catch(() => {});
        return failureOf(error, session);
      } finally {
        freeSlots.push(session);
      }
    },
    close: () => closeSessions(connections),
  };
}

function failureOf(error: RpcError, session: Session): RequestFailure {
  const unanswered = error.circumstance === 'timeout' ? 'timeout' : session.isOpen ? 'bad reply' : 'connection';
  return {
    kind: error instanceof Unanswered ? unanswered : error.tag,
    describe: () => error.message,
    endsRun: !session.isOpen,
  };
}
