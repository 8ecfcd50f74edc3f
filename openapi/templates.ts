import type { Schema } from '../src/yang/schema.ts';
import { runPaced } from '../src/yang/work.ts';
import { buildTemplate, type Template } from './document.ts';
import type { Subject } from './paths.ts';
import type { Scope } from './scope.ts';

/** For each schema, beside the template that was last asked for. */
const MAX_KEPT_CHARACTERS = 128e6;
const MAX_KEPT = 64;

interface Kept {
  readonly template: Promise<Template>;
  length: number;
}

/** Builds each document once for all mounts that share a schema, and keeps it as long as the schema lives. */
export class Templates {
  private readonly kept = new WeakMap<Schema, Map<string, Kept>>();

  async of(subject: Subject, scope: Scope): Promise<Template> {
    const shelf = this.kept.get(subject.schema) ?? new Map<string, Kept>();
    this.kept.set(subject.schema, shelf);
    const key = JSON.stringify(scope);
    const entry = shelf.get(key) ?? { template: runPaced(buildTemplate(subject, scope)), length: 0 };
    shelf.delete(key);
    shelf.set(key, entry);
    try {
      entry.length = (await entry.template).length;
    } catch (error) {
      shelf.delete(key);
      throw error;
    }
    let total = 0;
    for (const [age, [name, { length }]] of [...shelf].reverse().entries()) {
      total += age > 0 ? length : 0;
      if (total > MAX_KEPT_CHARACTERS || age > MAX_KEPT) shelf.delete(name);
    }
    return entry.template;
  }
}
