import { type Annotations, withAnnotations, withoutSecretAnnotations } from '../data/annotations.ts';
import { type Caller, hasRole, type Role } from '../data/caller.ts';
import type { Schemaless } from '../data/datastore.ts';
import { formatPath, type Path, type PathStep } from '../data/path/path.ts';
import { DEFAULTS_MODES } from '../data/query.ts';
import { readWithDefaults } from '../data/read/defaults.ts';
import type { Readable } from '../data/read/readable.ts';
import { withoutSecrets } from '../data/secrets.ts';
import { type DataSink, NO_KEYS } from '../data/sink.ts';
import type { Preview } from '../data/staging.ts';
import type { DataNode } from '../data/tree/tree.ts';
import type { Value } from '../data/value.ts';
import type { Warn } from '../data/warnings.ts';
import { childElements, type XmlElement } from '../data/xml/element.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { isKey, type LeafNode, type SchemaNode } from '../yang/schema.ts';
import { isSecretName } from '../yang/secrets.ts';
import { demand, type Policy } from './rules.ts';
import { parting, type Scope } from './scope.ts';

/** What a caller may see of some data. Asking for a hidden node is refused; elsewhere it is left out, with a warning. */
export function visibleTo(caller: Pick<Caller, 'role'>, policy: Policy, source: Readable, scope?: Scope): Readable {
  if (hasRole(caller, policy.owner)) return source;
  return {
    schema: source.schema,
    // Working out defaults reads more than the query asks for. Hiding comes after that, so it sees only the reply.
    defaultsModes: DEFAULTS_MODES,
    async read(query, sink) {
      const { path } = query;
      const here = { role: scope?.roleAt(path) ?? caller.role };
      if (here.role === 'none' && scope?.isAbsent?.(path)) return;
      if (path.some(({ node }) => policy.isHidden(node))) demand(here, policy.owner, 'reading this', path);
      if (!scope?.leadsOn(path)) demand(here, 'read-only', 'reading this', path);
      const warn = query.warn && warningsFor(scope?.isAbsent ? { role: 'read-only' } : here, query.warn);
      await readWithDefaults(
        source,
        { ...query, warn },
        new WithoutHidden(policy, scope, path.slice(0, -1), sink, query.warn),
      );
    },
    checkReadable(path) {
      // The keys of an entry are shown with any part of it.
      const whole = path.filter(({ node }) => !isKey(node));
      if (!scope?.leadsOn(whole) && !scope?.isAbsent?.(whole))
        demand({ role: scope?.roleAt(whole) ?? caller.role }, 'read-only', 'reading this', path);
    },
  };
}

/** A warning about a device's data may quote any of it, so whoever may read only some paths is not given its words. */
export function warningsFor({ role }: Pick<Caller, 'role'>, warn: Warn): Warn {
  return role === 'none' ? () => warn('a warning is left out, since it may quote data outside your grants') : warn;
}

/** A dry run for someone who may read only some paths. Some devices must be sent more than an edit names. */
export function* screeningPreview(preview: Preview, scope: Scope): Interruptible<Preview> {
  const changes = yield* sequence(preview.changes, function* ({ path, before, after }) {
    const readable = (data: DataNode | undefined): Interruptible<DataNode | undefined> =>
      parting(data, path, scope, 'read-only', 'within');
    return { path, before: yield* readable(before), after: yield* readable(after) };
  });
  const note = 'the RPCs are left out, since they may hold data outside your grants';
  return { ...preview, changes, rpcs: [], warnings: [...preview.warnings, note] };
}

/** The reads of a device that has no models, as a caller may see them. */
export function visibleXml(caller: Pick<Caller, 'role'>, policy: Policy, source: Schemaless): Schemaless['read'] {
  return async (content, filter, warn, by) => {
    demand(caller, 'read-only', 'reading a schemaless node');
    const elements = await source.read(content, filter, warn, by);
    if (hasRole(caller, policy.owner)) return elements;
    const report = (place: string): void => {
      if (isAskedFor(place.split('/'), filter)) warn?.(leftOut(place, policy));
    };
    return runPaced(sequence(elements, (element) => withoutSecrets(element, report)));
  };
}

/** Whether a place is above or below the end of `filter`, which is a chain of single elements. */
function isAskedFor([name, ...rest]: readonly string[], filter: XmlElement | undefined): boolean {
  if (!filter || name === undefined || name.startsWith('@')) return true;
  return name === filter.name && isAskedFor(rest, childElements(filter)[0]);
}

function leftOut(place: string, { owner }: Policy): string {
  return `${place} is left out, since reading it needs the role ${owner}`;
}

/** A path with no keys: a key may be a secret, and one warning then covers all entries of a list. */
function schemaPathOf(node: SchemaNode): Path {
  return node.parent ? [...schemaPathOf(node.parent), { node }] : [];
}

class WithoutHidden implements DataSink {
  /** How many levels deep the sink is inside a hidden node. */
  private inside = 0;
  private readonly reported = new Set<SchemaNode>();

  constructor(
    private readonly policy: Policy,
    private readonly scope: Scope | undefined,
    /** Where the sink is. A read's events begin at the end of its path. */
    private readonly path: PathStep[],
    private readonly sink: DataSink,
    private readonly warn: Warn | undefined,
  ) {}

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    const role = this.admit(node, keys);
    if (role) {
      this.path.push({ node, keys });
      this.sink.enter(node, keys, this.shown(node, role, annotations));
    } else this.inside++;
  }

  leaf(node: LeafNode, value: Value): void {
    const role = this.admit(node, node.kind === 'leaf-list' ? [value] : NO_KEYS);
    if (role && role !== 'none')
      this.sink.leaf(node, withAnnotations(value, this.shown(node, role, value.annotations)));
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    const role = this.admit(node, NO_KEYS);
    if (!role || role === 'none') return;
    const report = (place: string): void => this.report(node, place);
    yield* this.sink.any(node, this.seesAll(role) ? content : yield* withoutSecrets(content, report, ''));
  }

  leave(): void {
    if (this.inside > 0) this.inside--;
    else {
      this.path.pop();
      this.sink.leave();
    }
  }

  /** Gives the role at the instance, unless that is left out. With the role none, it only leads to what is shown. */
  private admit(node: SchemaNode, keys: readonly Value[]): Role | undefined {
    if (this.inside > 0) return undefined;
    const path = this.scope && [...this.path, { node, keys }];
    const role = path ? (this.scope as Scope).roleAt(path) : 'read-only';
    if (role === 'none' && !this.scope?.leadsOn(path as Path)) return undefined;
    if (!this.policy.isHidden(node) || this.seesAll(role)) return role;
    if (!this.reported.has(node)) this.report(node, '');
    this.reported.add(node);
    return undefined;
  }

  private seesAll(role: Role): boolean {
    return hasRole({ role }, this.policy.owner);
  }

  private shown(node: SchemaNode, role: Role, annotations: Annotations): Annotations {
    if (!annotations || role === 'none') return undefined;
    if (this.seesAll(role)) return annotations;
    for (const { name } of annotations) if (isSecretName(name)) this.report(node, `/@${name}`);
    return withoutSecretAnnotations(annotations);
  }

  private report(node: SchemaNode, below: string): void {
    this.warn?.(leftOut(formatPath(schemaPathOf(node)) + below, this.policy));
  }
}
