import type { DraftNode } from './draft.ts';
import { type LinkedModule, type ModuleLibrary, splitPrefix } from './library.ts';
import { nodesNamed } from './nodes-named.ts';
import { type Statement, YangError } from './parser.ts';
import { type LeafNode, type ScalarType, TEXT, type YangType } from './schema.ts';
import { MAX_TYPE_DEPTH, type TypeResolver } from './types.ts';

type PathStep = readonly [prefix: string | undefined, name: string];

/** Finds the leaves that leafrefs point at (RFC 7950 §9.9), once the tree has all of its nodes. */
export class LeafrefBinder {
  private readonly steps = new Map<Statement, PathStep[]>();
  private readonly children = new Map<DraftNode, readonly DraftNode[]>();

  /** `onWrongModule` is called for a step that is found in another module than the one that its prefix names. */
  constructor(
    private readonly library: ModuleLibrary,
    private readonly types: TypeResolver,
    private readonly root: DraftNode,
    private readonly onWrongModule?: (path: Statement, found: DraftNode) => void,
  ) {}

  /** The modules that the leaf's paths lead into; their nodes must be in the tree before `bind`. */
  modulesNeeded(leaf: DraftNode, withPredicates: boolean): LinkedModule[] {
    return membersOf(leaf.type).flatMap((type) => {
      if (type.kind !== 'leafref') return [];
      const path = this.types.pathOf(type);
      const steps = withPredicates ? (path.argument.match(/[\w.:-]+/g) ?? []).map(splitPrefix) : this.stepsOf(path);
      return steps.flatMap(([prefix]) => (prefix === undefined ? [] : this.library.current(path, prefix)));
    });
  }

  bind(leaf: DraftNode): YangType {
    const bound = new Map<YangType, YangType>();
    const bind = (type: YangType): YangType => {
      let result = bound.get(type) ?? type;
      if (result !== type || !this.types.hasLeafref(type)) return result;
      if (type.kind === 'union') result = { kind: 'union', members: type.members.map(bind) };
      if (type.kind === 'leafref') {
        result = { ...type, target: this.follow(leaf, this.types.pathOf(type)) as unknown as LeafNode };
      }
      bound.set(type, result);
      return result;
    };
    return bind(leaf.type);
  }

  private follow(leaf: DraftNode, path: Statement): DraftNode {
    let node: DraftNode | undefined = path.argument.trimStart().startsWith('/') ? this.root : leaf;
    for (const [prefix, name] of this.stepsOf(path)) {
      if (!node) break;
      if (name === '..') {
        // An operation's parameters are its children in XPath: input and output are not steps (RFC 7950 §6.4.1).
        node = node.kind === 'input' || node.kind === 'output' ? node.parent?.parent : node.parent;
        continue;
      }
      const module = prefix === undefined ? leaf.module : this.library.current(path, prefix).module;
      const candidates = this.childrenNamed(node, name, leaf);
      node = candidates.find((candidate) => candidate.module === module) ?? candidates[0];
      if (node && node.module !== module) this.onWrongModule?.(path, node);
    }
    if (!node?.isLeaf) throw new YangError(path, `the path "${path.argument}" of ${leaf.name} leads to no leaf`);
    return node;
  }

  private childrenNamed(node: DraftNode, name: string, leaf: DraftNode): readonly DraftNode[] {
    if (node.kind === 'rpc' || node.kind === 'action') {
      const part = node.declared.find((candidate) => isWithin(leaf, candidate));
      return part ? this.childrenNamed(part, name, leaf) : [];
    }
    const children = this.children.get(node) ?? dataChildren(node);
    this.children.set(node, children);
    return nodesNamed(children, name);
  }

  private stepsOf(path: Statement): PathStep[] {
    const steps =
      this.steps.get(path) ?? (path.argument.replace(/\[[^[\]]*\]/g, '').match(/[^\s/]+/g) ?? []).map(splitPrefix);
    this.steps.set(path, steps);
    return steps;
  }
}

/** A type, or the members of a union at any depth, each once. */
export function membersOf(type: YangType, seen = new Set<YangType>()): YangType[] {
  if (seen.has(type)) return [];
  seen.add(type);
  return type.kind === 'union' ? type.members.flatMap((member) => membersOf(member, seen)) : [type];
}

/** The built-in types behind unions and leafrefs. Throws a `RangeError` if those nest too deeply. */
export function scalarsOf(type: YangType, seen = new Set<YangType>(), depth = 0): ScalarType[] {
  if (type.kind !== 'union' && type.kind !== 'leafref') return [type];
  if (seen.has(type)) return [];
  seen.add(type);
  if (depth >= MAX_TYPE_DEPTH) throw new RangeError(`leads through over ${MAX_TYPE_DEPTH} leafrefs and unions`);
  if (type.kind === 'union') return type.members.flatMap((member) => scalarsOf(member, seen, depth + 1));
  const scalars = type.target ? scalarsOf(type.target.type, seen, depth + 1) : [];
  return scalars.length > 0 ? scalars : [TEXT];
}

function dataChildren(node: DraftNode): readonly DraftNode[] {
  if (!node.declared.some(({ isTransparent }) => isTransparent)) return node.declared;
  return node.declared.flatMap((next) => (next.isTransparent ? dataChildren(next) : next));
}

function isWithin(node: DraftNode | undefined, ancestor: DraftNode): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}
