import { DEVICE, policyFor } from '../../access/rules.ts';
import { deviceScope } from '../../access/scope.ts';
import { visibleTo } from '../../access/visibility.ts';
import type { Rights } from '../../data/caller.ts';
import type { WrittenStep } from '../../data/path/instance-identifier.ts';
import { resolveSteps } from '../../data/path/written-path.ts';
import { selectionOf } from '../../data/query.ts';
import { Pruner } from '../../data/read/pruner.ts';
import type { Readable } from '../../data/read/readable.ts';
import { emitting } from '../../data/tree/tree.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Interest } from '../polls/node-poll.ts';
import type { Polls } from '../polls/polls.ts';

/** The state data that one stream watches, as a part of its node's shared poll. */
export class PolledState implements Interest {
  readonly needsOwnWarnings = true;
  private isWatched = false;

  constructor(
    private readonly polls: Polls,
    private readonly id: string,
    private readonly steps: readonly WrittenStep[],
  ) {}

  select(schema: Schema): ReturnType<Interest['select']> {
    return selectionOf({ path: resolveSteps(this.steps, { schema }) });
  }

  /** The last poll, as someone with those rights on the node may see it. A stream that begins or resumes gets a new poll. */
  sourceFor(rights: Rights, schema: Schema): Readable {
    const read: Readable['read'] = async (query, sink) => {
      const reading = await this.polls.read(this.id, this, this.isWatched ? undefined : 0);
      if (reading.schema !== schema) throw new Error("the device's modules changed while it was read");
      for (const text of reading.warnings) query.warn?.(text);
      await runPaced(emitting(reading.tree, new Pruner(query, sink)));
    };
    return visibleTo(rights, policyFor(DEVICE, schema), { schema, read }, deviceScope(rights, schema));
  }

  /** `watchHints` tells when the data may have changed between two polls. */
  watch(changed: () => void, watchHints: (hinted: () => void) => () => void): () => void {
    const stops = [this.polls.watch(this.id, this, changed), watchHints(() => this.polls.refresh(this.id))];
    this.isWatched = true;
    return () => {
      this.isWatched = false;
      for (const stop of stops) stop();
    };
  }
}
