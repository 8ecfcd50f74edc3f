import type { Archive } from '../store/archive/archive.ts';
import { compileSchema } from '../yang/compile.ts';
import type { Schema, SchemaOrigin } from '../yang/schema.ts';
import { parseSourcePaced, type YangSource } from '../yang/source.ts';
import type { Contents } from './contents.ts';

/** How many schemas that no mount uses stay compiled. */
const MAX_RECOMPILED = 8;

/**
 * The modules of each device are archived beside its data. So any member can show that data, in XML too and without its
 * secrets, when the device is down, deleted or upgraded.
 */
export class ArchivedSchemas {
  private readonly digests = new WeakMap<Schema, Promise<string>>();
  private readonly live = new Map<string, WeakRef<Schema>>();
  private readonly recompiled = new Map<string, Promise<Schema>>();

  constructor(
    private readonly archive: Archive,
    private readonly contents: Contents,
  ) {}

  /** Archives the schema, unless this process has done so. */
  digestOf(schema: Schema): Promise<string> {
    const known = this.digests.get(schema);
    if (known) return known;
    const digest = this.store(schema);
    this.digests.set(schema, digest);
    digest.catch(() => this.digests.delete(schema));
    return digest;
  }

  async get(digest: string): Promise<Schema> {
    const live = this.live.get(digest)?.deref();
    if (live) return live;
    const schema = this.recompiled.get(digest) ?? this.compile(digest);
    this.recompiled.delete(digest);
    this.recompiled.set(digest, schema);
    for (const oldest of this.recompiled.keys())
      if (this.recompiled.size > MAX_RECOMPILED) this.recompiled.delete(oldest);
    schema.catch(() => this.recompiled.delete(digest));
    return schema;
  }

  private async store(schema: Schema): Promise<string> {
    const text = JSON.stringify(schema.origin);
    const digest = await this.contents.digestOf(text);
    await this.archive.write(await this.contents.adding(digest, text, 'schema'));
    this.live.set(digest, new WeakRef(schema));
    return digest;
  }

  private async compile(digest: string): Promise<Schema> {
    const { texts, chosen }: SchemaOrigin = JSON.parse(await this.contents.get(digest));
    const sources: YangSource[] = [];
    for (const text of texts) sources.push(await parseSourcePaced(text, 'an archived module'));
    return compileSchema(sources, chosen);
  }
}
