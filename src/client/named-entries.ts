import { RestconfError } from './errors.ts';
import type { Model } from './generated/gateway.ts';
import { segmentOf } from './paths.ts';
import type { CallOptions, HttpTransport } from './transport.ts';

type Data = Model['data'];

export type Credential = NonNullable<NonNullable<Data['ofgate:credentials']>['credential']>[number];
export type JumpHost = NonNullable<NonNullable<Data['ofgate:jump-hosts']>['jump-host']>[number];
export type Metric = NonNullable<NonNullable<Data['ofgate:metrics']>['metric']>[number];
export type Webhook = NonNullable<NonNullable<Data['ofgate:webhooks']>['webhook']>[number];

export interface WebhookTest {
  readonly delivered: boolean;
  readonly error?: string;
}

/** A list of the gateway's own data whose key is `name`, such as its credentials. */
export class NamedEntries<Entry extends { readonly name: string }> {
  constructor(
    private readonly transport: HttpTransport,
    private readonly container: string,
    private readonly listName: string,
  ) {}

  async list(options?: CallOptions): Promise<readonly Entry[]> {
    type Holder = Record<string, Entry[]>;
    try {
      const content = await this.transport.member<Holder | Holder[]>(
        'GET',
        `data/${this.container}`,
        undefined,
        options,
      );
      // The list's parent may be an entry of another list.
      return (Array.isArray(content) ? content[0] : content)?.[this.listName] ?? [];
    } catch (error) {
      if (error instanceof RestconfError && error.errors[0]?.['error-tag'] === 'data-missing') return [];
      throw error;
    }
  }

  /** Creates the entry, or replaces it whole. */
  async put(entry: Entry, options?: CallOptions): Promise<void> {
    await this.transport.json('PUT', this.pathOf(entry.name), { [this.listName]: [entry] }, options);
  }

  async remove(name: string, options?: CallOptions): Promise<void> {
    await this.transport.json('DELETE', this.pathOf(name), undefined, options);
  }

  private pathOf(name: string): string {
    return `data/${this.container}/${segmentOf(this.listName, [name])}`;
  }
}
