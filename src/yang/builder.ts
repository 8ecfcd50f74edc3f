import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { DraftNode } from './draft.ts';
import type { Features } from './features.ts';
import { type ModuleLibrary, splitPrefix } from './library.ts';
import { nodesNamed } from './nodes-named.ts';
import { child, childrenOf, type Statement, YangError } from './parser.ts';
import type { Module, SchemaNode } from './schema.ts';
import { isDenyAll } from './secrets.ts';
import { required, type TypeResolver } from './types.ts';

const NODE_KEYWORDS: ReadonlySet<string> = new Set(
  'container list leaf leaf-list anydata anyxml choice case rpc action notification'.split(' '),
);
const INHERITED: ReadonlySet<string> = new Set(['when', 'if-feature', 'status']);

/** Groupings that use each other twice over grow exponentially; no real module comes near this. */
const MAX_STEPS_PER_MODULE = 1_000_000;
const MAX_DEPTH = 300;
/** Each `refine` or `deviate` copies its target's defaults or conditions, so their number is bounded. */
const MAX_AMENDED = 1000;

/** Watches a compilation that looks for faults. With an observer, one fault does not hide the next. */
export interface ExpansionObserver {
  /** A statement could not be expanded, and is skipped. */
  skipped(error: YangError): void;
  using(grouping: Statement): void;
  /** A `refine` or `deviate` is about to be applied. */
  amending(target: DraftNode, statement: Statement): void;
  augmented(target: DraftNode, statement: Statement, added: readonly DraftNode[]): void;
}

/** A size limit was exceeded. Unlike other faults it is never skipped, since going on would defeat the limit. */
class LimitError extends YangError {}

/** Expands data definitions, `uses`, `augment` and `deviation` into a tree of drafts. */
export class TreeBuilder {
  private readonly expanding = new Set<Statement>();
  private readonly steps = new Map<Module, number>();
  private depth = 0;
  /** Leaves whose type has a leafref. The caller binds them, and empties this list. */
  readonly newLeaves: DraftNode[] = [];

  constructor(
    private readonly library: ModuleLibrary,
    private readonly features: Features,
    private readonly types: TypeResolver,
    private readonly observer?: ExpansionObserver,
  ) {}

  /** Adds the nodes that `body` defines to `parent`, in the namespace of `module`, and returns them. */
  *addChildren(parent: DraftNode, body: Statement, module: Module): Interruptible<DraftNode[]> {
    this.countStep(body, module);
    if (this.depth >= MAX_DEPTH) throw new LimitError(body, `nodes and groupings nest deeper than ${MAX_DEPTH} levels`);
    const before = parent.declared.length;
    this.depth++;
    try {
      for (const statement of body.children) {
        if (shouldYield()) yield;
        try {
          if (statement.keyword === 'uses') yield* this.uses(parent, statement, module);
          else if (NODE_KEYWORDS.has(statement.keyword)) {
            const node = this.addNode(parent, statement, module);
            if (node.isLeaf) this.countStep(statement, module);
            else yield* this.fill(node);
          }
        } catch (error) {
          this.skip(error);
        }
      }
    } finally {
      this.depth--;
    }
    return parent.declared.slice(before);
  }

  *augment(target: DraftNode, statement: Statement, module: Module): Interruptible<DraftNode[]> {
    if (target.isLeaf) throw new YangError(statement, `the ${target.kind} ${target.name} cannot be augmented`);
    const outer = this.depth;
    let added: DraftNode[];
    this.depth = Math.max(outer, depthOf(target));
    try {
      added = yield* this.addChildren(target, statement, module);
    } finally {
      this.depth = outer;
    }
    this.inherit(added, statement);
    this.observer?.augmented(target, statement, added);
    return added;
  }

  deviate(target: DraftNode, deviation: Statement): void {
    for (const deviate of childrenOf(deviation, 'deviate')) {
      checkAmendable(target, target.ownDefaults, 'default', deviate);
      this.observer?.amending(target, deviate);
      if (deviate.argument === 'not-supported') {
        target.absent = true;
        if (target.owner?.statement === target.statement && target.owner.kind === 'case') target.owner.absent = true;
      } else if (deviate.argument === 'delete') {
        const dropped = new Set(childrenOf(deviate, 'default').map(({ argument }) => argument));
        target.ownDefaults = target.ownDefaults.filter(({ argument }) => !dropped.has(argument));
        if (child(deviate, 'units')) [target.units, target.hasOwnUnits] = [undefined, false];
      } else {
        const kept = deviate.argument === 'add' && child(deviate, 'default') ? target.ownDefaults : [];
        this.setProperties(target, deviate);
        target.ownDefaults = [...kept, ...target.ownDefaults];
      }
    }
  }

  private countStep(statement: Statement, module: Module): void {
    const steps = (this.steps.get(module) ?? 0) + 1;
    this.steps.set(module, steps);
    if (steps > MAX_STEPS_PER_MODULE) throw new LimitError(statement, `expands to over ${MAX_STEPS_PER_MODULE} nodes`);
  }

  private skip(error: unknown): void {
    if (!this.observer || !(error instanceof YangError) || error instanceof LimitError) throw error;
    this.observer.skipped(error);
  }

  private addNode(parent: DraftNode, statement: Statement, module: Module): DraftNode {
    const { keyword, argument } = statement;
    if (!/^[A-Za-z_][\w.-]*$/.test(argument)) throw new YangError(statement, `"${argument}" is not an identifier`);
    // RFC 7950 §7.9.2: a node directly in a choice stands in a case of the same name.
    const shorthand = parent.kind === 'choice' && keyword !== 'case';
    const owner = shorthand ? parent.adopt(new DraftNode('case', argument, module, statement)) : parent;
    const node = owner.adopt(new DraftNode(keyword as SchemaNode['kind'], argument, module, statement));
    try {
      if (node.isLeaf) required(statement, 'type');
      this.setProperties(node, statement);
      this.condition(node, statement);
    } catch (error) {
      this.skip(error);
    }
    if (shorthand) [owner.absent, owner.status] = [node.absent, node.status];
    return node;
  }

  private *fill(node: DraftNode): Interruptible {
    const { kind, statement, module } = node;
    if (kind !== 'rpc' && kind !== 'action') {
      yield* this.addChildren(node, statement, module);
      return;
    }
    for (const direction of ['input', 'output'] as const) {
      const body = child(statement, direction);
      const part = node.adopt(new DraftNode(direction, direction, module, body ?? statement));
      if (body) yield* this.addChildren(part, body, module);
    }
  }

  private *uses(parent: DraftNode, statement: Statement, module: Module): Interruptible {
    const grouping = this.library.definition('grouping', statement);
    if (this.expanding.has(grouping)) throw new YangError(statement, `grouping ${grouping.argument} uses itself`);
    this.expanding.add(grouping);
    this.observer?.using(grouping);
    let added: DraftNode[];
    try {
      added = yield* this.addChildren(parent, grouping, module);
    } finally {
      this.expanding.delete(grouping);
    }
    this.inherit(added, statement);
    // The target of an augment may come from one with a shorter path, whichever is written first.
    const length = ({ argument }: Statement): number => argument.split('/').length;
    for (const augment of childrenOf(statement, 'augment').sort((a, b) => length(a) - length(b))) {
      yield* this.augment(findAmong(added, augment), augment, module);
    }
    for (const refine of childrenOf(statement, 'refine')) {
      const target = findAmong(added, refine);
      this.observer?.amending(target, refine);
      this.setProperties(target, refine);
      this.condition(target, refine);
      yield;
    }
  }

  /** Copies the conditions, status and secrecy of a `uses` or `augment` to each node that it adds. */
  private inherit(added: readonly DraftNode[], statement: Statement): void {
    if (statement.children.some(isDenyAll)) for (const node of added) node.isDenyAll = true;
    const children = statement.children.filter(({ keyword }) => INHERITED.has(keyword));
    if (children.length === 0) return;
    const terms = { ...statement, children };
    for (const node of added) {
      this.condition(node, terms);
      if (node.status === 'current') node.status = child(terms, 'status')?.argument ?? node.status;
    }
  }

  private condition(node: DraftNode, statement: Statement): void {
    const when = child(statement, 'when');
    if (when) [node.conditional, node.conditions] = [true, [...node.conditions, when.argument]];
    if (!child(statement, 'if-feature')) return;
    checkAmendable(node, node.ifFeatures, 'if-feature', statement);
    node.ifFeatures = [...node.ifFeatures, ...childrenOf(statement, 'if-feature').map(({ argument }) => argument)];
    if (!this.features.allow(statement)) node.absent = true;
  }

  /** The same substatements set a node's properties in its definition, a `refine` and a `deviate`. */
  private setProperties(node: DraftNode, statement: Statement): void {
    const type = child(statement, 'type');
    if (type && node.isLeaf) {
      const resolved = this.types.resolve(type);
      node.type = resolved.type;
      node.typeName = type.argument;
      node.typeDefault = resolved.default;
      node.isCryptHash = resolved.isCryptHash;
      if (!node.hasOwnUnits) node.units = resolved.units;
      if (this.types.hasLeafref(resolved.type)) this.newLeaves.push(node);
    }
    const defaults: Statement[] = [];
    for (const property of statement.children) {
      const { keyword, argument } = property;
      if (keyword === 'config') [node.config, node.ownConfig] = [truth(property), property];
      else if (keyword === 'mandatory') node.mandatory = truth(property);
      else if (keyword === 'presence') node.presence = true;
      else if (keyword === 'ordered-by') node.orderedByUser = argument === 'user';
      else if (keyword === 'min-elements') node.minElements = count(property);
      else if (keyword === 'max-elements') node.maxElements = count(property);
      else if (keyword === 'default') defaults.push(property);
      else if (keyword === 'units') [node.units, node.hasOwnUnits] = [argument, true];
      else if (keyword === 'status') node.status = argument;
      else if (keyword === 'description') node.description = argument;
      else if (isDenyAll(property)) node.isDenyAll = true;
    }
    // Copied to save memory: an array that has grown keeps spare capacity.
    if (defaults.length > 0) node.ownDefaults = defaults.slice();
  }
}

function depthOf({ owner }: DraftNode): number {
  return owner ? depthOf(owner) + 1 : 0;
}

function checkAmendable(node: DraftNode, present: readonly unknown[], keyword: string, statement: Statement): void {
  if (present.length > MAX_AMENDED)
    throw new YangError(statement, `${node.name} has over ${MAX_AMENDED} "${keyword}" statements already`);
}

/** Follows the descendant path of a `refine` or `augment` in a `uses`. All of its nodes are in one namespace. */
function findAmong(nodes: readonly DraftNode[], statement: Statement): DraftNode {
  let level = nodes;
  let found: DraftNode | undefined;
  for (const step of statement.argument.split('/')) {
    const [, name] = splitPrefix(step.trim());
    found = nodesNamed(level, name)[0];
    if (!found) break;
    level = found.declared;
  }
  if (!found) throw new YangError(statement, `the grouping has no "${statement.argument}" to ${statement.keyword}`);
  return found;
}

function truth(statement: Statement): boolean {
  const { keyword, argument } = statement;
  if (argument !== 'true' && argument !== 'false')
    throw new YangError(statement, `${keyword} must be true or false, not ${quote(argument)}`);
  return argument === 'true';
}

function count(statement: Statement): number {
  if (statement.argument === 'unbounded') return Number.POSITIVE_INFINITY;
  if (!/^\d+$/.test(statement.argument))
    throw new YangError(statement, `${statement.keyword} must be a whole number, not ${quote(statement.argument)}`);
  return Number(statement.argument);
}
