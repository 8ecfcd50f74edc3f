import type { DraftNode } from '../draft.ts';
import { inheritedDefaults } from '../finish.ts';
import { membersOf } from '../leafrefs.ts';
import { type ModuleLibrary, splitPrefix } from '../library.ts';
import { child, childrenOf, isYang11, type Statement } from '../parser.ts';
import type { LeafNode } from '../schema.ts';
import type { Diagnostics } from './diagnostics.ts';
import { problemWithPredicates } from './predicates.ts';
import { checkDefault } from './type-rules.ts';

/** What a node is part of. `message` is an RPC, action or notification; `unplaced` is a grouping that nothing uses. */
type NodeContext = 'config' | 'state' | 'message' | 'unplaced';

const MESSAGES: ReadonlySet<string> = new Set(['rpc', 'action', 'notification']);

/** Checks the rules that hold between the nodes of a finished tree. */
export class NodeChecker {
  constructor(
    private readonly library: ModuleLibrary,
    private readonly diagnostics: Diagnostics,
  ) {}

  checkBelow(parent: DraftNode, context: NodeContext): void {
    const names = new Set<string>();
    for (const node of parent.declared) {
      // The compiler reports two data nodes of one name; choices and cases share that rule.
      const name = `${node.module.name}:${node.name}`;
      const namesake = parent.named.get(node.name)?.some(({ module }) => module === node.module);
      if (node.isTransparent && (names.has(name) || namesake) && !(namesake && holds(node, node.name))) {
        this.diagnostics.error(node.statement, `"${node.name}" is defined twice in ${parent.name || 'the module'}`);
      }
      names.add(name);
      this.check(node, context);
    }
  }

  /** RFC 7950 §7.17. */
  checkAugment(target: DraftNode, statement: Statement, added: readonly DraftNode[]): void {
    const { kind, name } = target;
    if (['anydata', 'anyxml', 'rpc', 'action'].includes(kind)) {
      this.diagnostics.error(statement, `the ${kind} ${name} cannot be augmented`);
    }
    for (const node of added) {
      if (node.kind === 'case' && kind !== 'choice') this.diagnostics.error(node.statement, `${name} is not a choice`);
      const isImposed = node.module !== target.module && !node.conditional && !node.absent;
      if (isImposed && node.config && !isInMessage(node) && isMandatory(node)) {
        this.diagnostics.error(statement, `${node.name} is mandatory, so adding it to another module needs a "when"`);
      }
    }
  }

  private check(node: DraftNode, inherited: NodeContext): void {
    const { kind, name, statement, ownConfig } = node;
    const error = (location: Statement, message: string): void => this.diagnostics.error(location, message);
    let context = MESSAGES.has(kind) ? 'message' : inherited;
    if (ownConfig?.argument === 'true' && context === 'state')
      error(ownConfig, `${name} is config true under config false`);
    else if (ownConfig && context !== 'message') context = ownConfig.argument === 'true' ? 'config' : 'state';
    if (node.minElements > node.maxElements) error(statement, `the min-elements of ${name} is above its max-elements`);
    const [given] = node.ownDefaults;
    if (given && (node.mandatory || node.minElements > 0))
      error(given, `${name} is mandatory, so it can have no default`);
    if (kind === 'action' || kind === 'notification') this.checkPlace(node, inherited);
    else if (kind === 'list') this.checkList(node, context);
    else if (kind === 'choice' && given) this.checkDefaultCase(node, given);
    else if (node.isLeaf) this.checkLeaf(node, context);
    this.checkBelow(node, context);
  }

  /** RFC 7950 §7.15, §7.16. */
  private checkPlace({ kind, name, statement, owner }: DraftNode, context: NodeContext): void {
    const error = (where: string): void => this.diagnostics.error(statement, `the ${kind} ${name} cannot be ${where}`);
    if (context === 'message') error('inside an operation or a notification');
    else if (owner?.kind === 'case') error('directly in a case');
    else if (owner?.kind === 'root' && kind === 'action' && context !== 'unplaced') error('at the top of a module');
    else if (isInKeylessList(owner))
      this.diagnostics.warning(statement, `the ${kind} ${name} is below a list without a key`);
  }

  private checkList(list: DraftNode, context: NodeContext): void {
    const { name, statement, keys } = list;
    const key = child(statement, 'key');
    const error = (location: Statement, message: string): void => this.diagnostics.error(location, message);
    if (!key && context === 'config' && (isYang11(statement) || list.children.some(({ config }) => config))) {
      error(statement, `list ${name} is configuration, so it needs a key`);
    }
    for (const [index, leaf] of keys.entries()) {
      const fault = (why: string): void => error(key ?? statement, `the key ${leaf.name} ${why}`);
      if (keys.indexOf(leaf) < index) fault('is listed twice');
      else if (leaf.owner !== list) fault('cannot be in a choice');
      else if (context === 'config' && !leaf.config) fault('is config false in a list that is configuration');
      else if (!isYang11(statement)) {
        if (leaf.type.kind === 'empty') fault('has the type empty, which needs "yang-version 1.1"');
      } else if (child(leaf.statement, 'when') || child(leaf.statement, 'if-feature')) fault('cannot be conditional');
    }
    for (const unique of childrenOf(statement, 'unique')) {
      const leaves = (unique.argument.match(/\S+/g) ?? []).flatMap((path) => {
        const leaf = descend(list, path);
        if (leaf?.kind !== 'leaf') error(unique, `list ${name} has no leaf "${path}" to be unique`);
        return leaf ?? [];
      });
      if (new Set(leaves.map(({ config }) => config)).size > 1) error(unique, 'unique mixes configuration and state');
    }
  }

  private checkDefaultCase(choice: DraftNode, statement: Statement): void {
    const branch = descend(choice, statement.argument);
    const mandatory = branch?.declared.find(isMandatory);
    if (!branch) this.diagnostics.error(statement, `choice ${choice.name} has no case "${statement.argument}"`);
    else if (mandatory) this.diagnostics.error(statement, `the default case has the mandatory node ${mandatory.name}`);
  }

  private checkLeaf(leaf: DraftNode, context: NodeContext): void {
    const { name, statement, typeName, scalars, ownDefaults } = leaf;
    for (const given of ownDefaults) checkDefault(given, typeName, scalars, this.library, this.diagnostics);
    if (ownDefaults.length === 0 && leaf.defaults.length > 0) {
      for (const given of inheritedDefaults(leaf)) {
        checkDefault(given, typeName, scalars, this.library, this.diagnostics, statement);
      }
    }
    if (context === 'config' && new Set(leaf.defaults).size < leaf.defaults.length) {
      this.diagnostics.error(statement, `${name} has the same default twice`);
    }
    for (const type of membersOf(leaf.type)) {
      if (type.kind !== 'leafref' || !type.target) continue;
      const problem = problemWithPredicates(leaf as unknown as LeafNode, type.path, type.target);
      if (problem) this.diagnostics.error(statement, `in the path of ${name}, ${problem}`);
      if (context === 'config' && type.requireInstance && !type.target.config) {
        this.diagnostics.error(statement, `${name} is configuration, but its path "${type.path}" leads to state data`);
      }
    }
    if (refersToItself(leaf as unknown as LeafNode))
      this.diagnostics.error(statement, `the path of ${name} leads back to it`);
  }
}

function descend(from: DraftNode, path: string): DraftNode | undefined {
  return path
    .split('/')
    .reduce<DraftNode | undefined>(
      (node, step) => node?.declared.find(({ name }) => name === splitPrefix(step)[1]),
      from,
    );
}

/** Whether a choice has a data node of that name. Tools accept that, and published modules do it. */
function holds(choice: DraftNode, name: string): boolean {
  return choice.declared.some((node) => (node.isTransparent ? holds(node, name) : node.name === name));
}

/** RFC 7950 §3. */
function isMandatory(node: DraftNode): boolean {
  if (node.kind === 'container') return !node.presence && node.declared.some(isMandatory);
  return node.mandatory || node.minElements > 0;
}

function isInMessage(node: DraftNode | undefined): boolean {
  return node !== undefined && (MESSAGES.has(node.kind) || isInMessage(node.parent));
}

function isInKeylessList(node: DraftNode | undefined): boolean {
  return (
    node !== undefined && ((node.kind === 'list' && !child(node.statement, 'key')) || isInKeylessList(node.parent))
  );
}

function refersToItself(leaf: LeafNode): boolean {
  const targetsOf = ({ type }: LeafNode): LeafNode[] =>
    membersOf(type).flatMap((member) => (member.kind === 'leafref' && member.target) || []);
  const reached = new Set(targetsOf(leaf));
  for (const target of reached) for (const next of targetsOf(target)) reached.add(next);
  return reached.has(leaf);
}
