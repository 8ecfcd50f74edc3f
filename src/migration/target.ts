import { RestconfError } from '../client/errors.ts';
import { queryOf } from '../client/paths.ts';
import type { HttpTransport } from '../client/transport.ts';
import { type Entry, entriesIn } from './entries.ts';
import type { Decision } from './plan.ts';
import { CONTAINERS } from './source.ts';

/** A batch does not keep the gateway's other clients waiting. */
const BATCH = 250;

/** The gateway that a migration writes to. */
export class Target {
  /** Shrinks to what the gateway's `max-body-bytes` lets through. */
  private batchSize = BATCH;

  constructor(private readonly gateway: HttpTransport) {}

  async entries(): Promise<Entry[]> {
    const data = {};
    for (const name of CONTAINERS)
      Object.assign(data, await this.gateway.json('GET', `data/${name}?content=config`).catch(absent));
    return entriesIn(data);
  }

  async hasModule(name: string, revision: string | undefined): Promise<boolean> {
    const path = `modules/${encodeURIComponent(name)}${queryOf({ revision: revision || undefined })}`;
    return (await this.gateway.text(path).catch(absent)) !== undefined;
  }

  /** Writes the entries in their order, and gives the reason for each that the gateway refuses. */
  async write(decisions: readonly Decision[], refusals = new Map<Decision, string>()): Promise<Map<Decision, string>> {
    for (let done = 0; done < decisions.length; ) {
      const batch = decisions.slice(done, done + this.batchSize);
      done += batch.length;
      const refusal = await this.send(batch);
      if (!refusal) continue;
      if (batch.length === 1) {
        refusals.set(batch[0] as Decision, refusal.message);
        continue;
      }
      const half = Math.ceil(batch.length / 2);
      if (refusal.status === 413) this.batchSize = Math.min(this.batchSize, half);
      await this.write(batch.slice(0, half), refusals);
      await this.write(batch.slice(half), refusals);
    }
    return refusals;
  }

  /** Gives a refusal that one of the entries may have caused, and throws any other failure. */
  private async send(batch: readonly Decision[]): Promise<RestconfError | undefined> {
    try {
      await this.gateway.patch('data', batch.map(editOf));
      return undefined;
    } catch (error) {
      if (error instanceof RestconfError && ([400, 413].includes(error.status) || error.tag === 'data-exists'))
        return error;
      throw error;
    }
  }
}

/** `create` fails if someone has written the entry since it was found absent. */
function editOf({ outcome, segments, json }: Decision): object {
  const [name = '', key] = segments.at(-1)?.split('=') ?? [];
  return {
    operation: outcome === 'created' ? 'create' : 'replace',
    target: `/${segments.join('/')}`,
    value: { [name]: key === undefined ? json : [json] },
  };
}

function absent(error: unknown): undefined {
  if (
    error instanceof RestconfError &&
    error.errors.length > 0 &&
    (error.status === 404 || error.tag === 'data-missing')
  )
    return undefined;
  throw error;
}
