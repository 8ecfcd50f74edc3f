import { rpcError } from '../data/errors.ts';
import { isOutcomeUnknown, UNAVAILABLE } from '../netconf/unanswered.ts';
import type { Store } from '../store/store.ts';

const PREFIX = 'mount-numbers/';
const BATCH = 100;

/** The numbers by which OpenAPI's URLs name mounts. A node's id keeps its number for good. */
export class MountNumbers {
  constructor(private readonly store: Store) {}

  async idOf(number: number): Promise<string | undefined> {
    return (await this.store.get(PREFIX + number))?.value;
  }

  /** Each id with its number, lowest first. Ids that have none get the next free ones, in the order given. */
  async of(ids: readonly string[]): Promise<[string, number][]> {
    for (;;) {
      const entries = await this.store.list(PREFIX);
      const numbers = new Map(entries.map(({ key, value }) => [value, Number(key.slice(PREFIX.length))]));
      if (
        await this.assign(
          ids.filter((id) => !numbers.has(id)),
          numbers,
        )
      ) {
        return ids.map((id): [string, number] => [id, numbers.get(id) ?? 0]).sort(([, a], [, b]) => a - b);
      }
    }
  }

  /** False if someone else took one of the numbers meanwhile. */
  private async assign(ids: readonly string[], numbers: Map<string, number>): Promise<boolean> {
    for (let at = 0; at < ids.length; at += BATCH) {
      const changes = ids
        .slice(at, at + BATCH)
        .map((id) => ({ key: PREFIX + numbers.set(id, numbers.size + 1).size, value: id }));
      const unused = changes.map(({ key }) => ({ key, revision: undefined }));
      if (!(await this.store.commit(changes, unused).catch(asFailedRead))) return false;
    }
    return true;
  }
}

/** Numbers are assigned during a GET, which is safe to repeat whether or not they were stored. */
function asFailedRead(error: unknown): never {
  throw isOutcomeUnknown(error)
    ? rpcError('transport', UNAVAILABLE, 'the store did not confirm the numbers of the mounts; try again')
    : error;
}
