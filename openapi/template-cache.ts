import { runPaced } from '../src/runtime/interruptible.ts';
import type { Schema } from '../src/yang/schema.ts';
import { buildTemplate, type DocumentTemplate } from './document.ts';
import type { DescribedDatastore } from './paths.ts';
import type { DocumentScope } from './scope.ts';

/** The limits of each schema's cache. The template that was last asked for is kept in addition. */
const MAX_KEPT_CHARACTERS = 128e6;
const MAX_KEPT = 64;

interface CacheEntry {
  readonly template: Promise<DocumentTemplate>;
  length: number;
}

/** Builds each document once for all mounts that share a schema, and keeps it as long as the schema lives. */
export class TemplateCache {
  private readonly kept = new WeakMap<Schema, Map<string, CacheEntry>>();

  async of(datastore: DescribedDatastore, scope: DocumentScope): Promise<DocumentTemplate> {
    const cache = this.kept.get(datastore.schema) ?? new Map<string, CacheEntry>();
    this.kept.set(datastore.schema, cache);
    const key = JSON.stringify(scope);
    const entry = cache.get(key) ?? { template: runPaced(buildTemplate(datastore, scope)), length: 0 };
    cache.delete(key);
    cache.set(key, entry);
    try {
      entry.length = (await entry.template).length;
    } catch (error) {
      cache.delete(key);
      throw error;
    }
    let total = 0;
    for (const [age, [name, { length }]] of [...cache].reverse().entries()) {
      total += age > 0 ? length : 0;
      if (total > MAX_KEPT_CHARACTERS || age > MAX_KEPT) cache.delete(name);
    }
    return entry.template;
  }
}
