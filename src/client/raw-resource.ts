import type { Preview } from './fleet.ts';
import { queryOf } from './paths.ts';
import type { PartialReadOptions } from './resource.ts';
import type { CallOptions, HttpTransport, RequestOptions, TextReply } from './transport.ts';

export type RawReadOptions = PartialReadOptions & Pick<RequestOptions, 'encoding'>;

export interface RawWrite extends Pick<RequestOptions, 'ifMatch'> {
  readonly method: 'PUT' | 'POST' | 'PATCH' | 'DELETE';
  /** JSON with its envelope, such as `{"max-rate": 600}`. */
  readonly body?: object;
}

/** Data at a path that is known only when the program runs, and so has no type. */
export class RawResource {
  constructor(
    private readonly transport: HttpTransport,
    private readonly path: string,
  ) {}

  /** The reply as JSON or XML, with its envelope and its ETag. */
  read({ content, fields, depth, withDefaults, ...options }: RawReadOptions = {}): Promise<TextReply> {
    const query = queryOf({ content, fields, depth, 'with-defaults': withDefaults });
    return this.transport.request('GET', `data/${this.path}${query}`, undefined, options);
  }

  async write({ method, body, ifMatch }: RawWrite, options?: CallOptions): Promise<void> {
    await this.transport.json(method, `data/${this.path}`, body, { ...options, ifMatch });
  }

  /** What a write would change on a device. If the device would refuse it, `validation` is `invalid`. */
  async dryRun({ method, body, ifMatch }: RawWrite, options?: CallOptions): Promise<Preview> {
    const path = `data/${this.path}?dry-run=true`;
    return (await this.transport.member<Preview>(method, path, body, { ...options, ifMatch })) ?? {};
  }
}
