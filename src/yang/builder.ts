import { Draft } from './draft.ts';
import type { Features } from './features.ts';
import { type Library, splitPrefix } from './library.ts';
import { child, childrenOf, type Statement, YangError } from './parser.ts';
import type { Module, SchemaNode } from './schema.ts';
import { required, type TypeResolver } from './types.ts';

const NODE_KEYWORDS: ReadonlySet<string> = new Set(
  'container list leaf leaf-list anydata anyxml choice case rpc action notification'.split(' '),
);

/** Groupings that use each other twice over grow exponentially; no real module comes near this. */
const MAX_STEPS_PER_MODULE = 1_000_000;
const MAX_DEPTH = 300;

/** Expands data definitions, `uses`, `augment` and `deviation` into a tree of drafts. */
export class TreeBuilder {
  private readonly expanding = new Set<Statement>();
  private readonly steps = new Map<Module, number>();
  private depth = 0;
  /** Leaves that were made or given a new type, for the caller to bind and take away. */
  readonly newLeaves: Draft[] = [];

  constructor(
    private readonly library: Library,
    private readonly features: Features,
    private readonly types: TypeResolver,
  ) {}

  /** Adds the nodes that `body` defines to `parent`, in the namespace of `module`, and returns them. */
  addChildren(parent: Draft, body: Statement, module: Module): Draft[] {
    const steps = (this.steps.get(module) ?? 0) + 1;
    this.steps.set(module, steps);
    if (steps > MAX_STEPS_PER_MODULE) throw new YangError(body, `expands to over ${MAX_STEPS_PER_MODULE} nodes`);
    if (this.depth >= MAX_DEPTH) throw new YangError(body, `nodes and groupings nest deeper than ${MAX_DEPTH} levels`);
    const added: Draft[] = [];
    this.depth++;
    try {
      for (const statement of body.children) {
        if (NODE_KEYWORDS.has(statement.keyword)) added.push(this.addNode(parent, statement, module));
        else if (statement.keyword === 'uses')
          for (const node of this.uses(parent, statement, module)) added.push(node);
      }
    } finally {
      this.depth--;
    }
    return added;
  }

  augment(target: Draft, statement: Statement, module: Module): void {
    if (target.isLeaf) throw new YangError(statement, `the ${target.kind} ${target.name} cannot be augmented`);
    for (const node of this.addChildren(target, statement, module)) this.condition(node, statement);
  }

  deviate(target: Draft, deviation: Statement): void {
    for (const deviate of childrenOf(deviation, 'deviate')) {
      if (deviate.argument === 'not-supported') target.absent = true;
      else if (deviate.argument === 'delete') {
        const dropped = childrenOf(deviate, 'default').map(({ argument }) => argument);
        target.ownDefaults = target.ownDefaults.filter(({ argument }) => !dropped.includes(argument));
        if (child(deviate, 'units')) target.units = undefined;
      } else {
        const kept = deviate.argument === 'add' && child(deviate, 'default') ? target.ownDefaults : [];
        this.setProperties(target, deviate);
        target.ownDefaults = [...kept, ...target.ownDefaults];
      }
    }
  }

  private addNode(parent: Draft, statement: Statement, module: Module): Draft {
    const { keyword, argument } = statement;
    if (!/^[A-Za-z_][\w.-]*$/.test(argument)) throw new YangError(statement, `"${argument}" is not an identifier`);
    // RFC 7950 §7.9.2: a node directly in a choice stands in a case of the same name.
    const shorthand = parent.kind === 'choice' && keyword !== 'case';
    const owner = shorthand ? parent.adopt(new Draft('case', argument, module, statement)) : parent;
    const node = owner.adopt(new Draft(keyword as SchemaNode['kind'], argument, module, statement));
    if (node.isLeaf) required(statement, 'type');
    this.setProperties(node, statement);
    this.condition(node, statement);
    if (keyword === 'rpc' || keyword === 'action') {
      for (const direction of ['input', 'output'] as const) {
        const body = child(statement, direction);
        const part = node.adopt(new Draft(direction, direction, module, body ?? statement));
        if (body) this.addChildren(part, body, module);
      }
    } else this.addChildren(node, statement, module);
    if (!shorthand) return node;
    owner.absent = node.absent;
    owner.status = node.status;
    return owner;
  }

  private uses(parent: Draft, statement: Statement, module: Module): Draft[] {
    const grouping = this.library.definition('grouping', statement);
    if (this.expanding.has(grouping)) throw new YangError(statement, `grouping ${grouping.argument} uses itself`);
    this.expanding.add(grouping);
    let added: Draft[];
    try {
      added = this.addChildren(parent, grouping, module);
    } finally {
      this.expanding.delete(grouping);
    }
    for (const node of added) this.condition(node, statement);
    for (const augment of childrenOf(statement, 'augment')) this.augment(findAmong(added, augment), augment, module);
    for (const refine of childrenOf(statement, 'refine')) {
      const target = findAmong(added, refine);
      this.setProperties(target, refine);
      this.condition(target, refine);
    }
    return added;
  }

  private condition(node: Draft, statement: Statement): void {
    if (child(statement, 'when')) node.conditional = true;
    if (!child(statement, 'if-feature')) return;
    node.ifFeatures = [...node.ifFeatures, ...childrenOf(statement, 'if-feature').map(({ argument }) => argument)];
    if (!this.features.allow(statement)) node.absent = true;
  }

  /** The same substatements set a node's properties in its definition, a `refine` and a `deviate`. */
  private setProperties(node: Draft, statement: Statement): void {
    const type = child(statement, 'type');
    if (type && node.isLeaf) {
      const resolved = this.types.resolve(type);
      node.type = resolved.type;
      node.typeName = type.argument;
      node.typeDefault = resolved.default;
      node.units ??= resolved.units;
      this.newLeaves.push(node);
    }
    for (const property of statement.children) {
      const { keyword, argument } = property;
      if (keyword === 'config') node.config = truth(property);
      else if (keyword === 'mandatory') node.mandatory = truth(property);
      else if (keyword === 'presence') node.presence = true;
      else if (keyword === 'ordered-by') node.orderedByUser = argument === 'user';
      else if (keyword === 'min-elements') node.minElements = count(property);
      else if (keyword === 'max-elements') node.maxElements = count(property);
      else if (keyword === 'default') node.ownDefaults = childrenOf(statement, 'default');
      else if (keyword === 'units') node.units = argument;
      else if (keyword === 'status') node.status = argument;
      else if (keyword === 'description') node.description = argument;
    }
  }
}

/** Follows the descendant path of a `refine` or `augment` in a `uses`. All of its nodes are in one namespace. */
function findAmong(nodes: readonly Draft[], statement: Statement): Draft {
  let level = nodes;
  let found: Draft | undefined;
  for (const step of statement.argument.split('/')) {
    const [, name] = splitPrefix(step.trim());
    found = level.find((node) => node.name === name);
    if (!found) break;
    level = found.declared;
  }
  if (!found) throw new YangError(statement, `the grouping has no "${statement.argument}" to ${statement.keyword}`);
  return found;
}

function truth(statement: Statement): boolean {
  const { keyword, argument } = statement;
  if (argument !== 'true' && argument !== 'false') throw new YangError(statement, `${keyword} must be true or false`);
  return argument === 'true';
}

function count(statement: Statement): number {
  if (statement.argument === 'unbounded') return Number.POSITIVE_INFINITY;
  if (!/^\d+$/.test(statement.argument)) throw new YangError(statement, `${statement.keyword} must be a whole number`);
  return Number(statement.argument);
}
