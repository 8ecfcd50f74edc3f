import { setTimeout as sleep } from 'node:timers/promises';
import { rpcError } from '../data/errors.ts';
import type { Readable } from '../data/read/readable.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { type Interruptible, runPaced } from '../runtime/interruptible.ts';
import type { Schema } from '../yang/schema.ts';
import { matchesNothing, ParsedCondition, ParsedSearch, readMatching } from './matching.ts';
import type { Check } from './protocol.ts';

const POLL_MILLIS = { first: 100, most: 2000 } as const;

/** The entries of `verify`, in the terms of one schema. Throws if one does not fit that. */
export class Verification {
  private readonly checks: readonly {
    readonly search: ParsedSearch | undefined;
    readonly condition: ParsedCondition;
  }[];

  constructor(schema: Schema, checks: readonly Check[]) {
    this.checks = checks.map((written) => {
      const search = written.forEach && new ParsedSearch(schema, written.forEach);
      return { search, condition: new ParsedCondition(schema, search?.pattern ?? [], written) };
    });
  }

  /** Reads the device until every check holds, and throws if the time runs out or `goesOn` gives false first. */
  async waitFor(device: Readable, seconds: number, goesOn: () => boolean = () => true): Promise<void> {
    const deadline = performance.now() + seconds * 1000;
    const patterns = this.checks.flatMap(({ search, condition }) => [...(search?.patterns ?? []), condition.pattern]);
    for (let wait: number = POLL_MILLIS.first; patterns.length > 0; wait = Math.min(wait * 2, POLL_MILLIS.most)) {
      const fault = await runPaced(this.faultIn(await readMatching(device, patterns)));
      if (fault === undefined) return;
      const left = deadline - performance.now();
      if (left <= 0 || !goesOn()) throw rpcError('application', 'operation-failed', `verify failed: ${fault}`);
      await sleep(Math.min(wait, left));
    }
  }

  private *faultIn(root: DataNode): Interruptible<string | undefined> {
    for (const { search, condition } of this.checks) {
      const entries = search ? yield* search.entriesIn(root) : [{ path: [], data: root }];
      if (search && entries.length === 0) return matchesNothing(search.pattern);
      for (const entry of entries) {
        const fault = yield* condition.faultBelow(entry);
        if (fault) return fault;
      }
    }
    return undefined;
  }
}
