import type { Draft } from './draft.ts';
import { type Library, type LinkedModule, splitPrefix } from './library.ts';
import { type Statement, YangError } from './parser.ts';
import { type LeafNode, type ScalarType, TEXT, type YangType } from './schema.ts';
import type { TypeResolver } from './types.ts';

/** Finds the leaves that leafrefs point at (RFC 7950 §9.9). */
export class LeafrefBinder {
  constructor(
    private readonly library: Library,
    private readonly types: TypeResolver,
    private readonly root: Draft,
  ) {}

  /** The modules that the leaf's paths lead into; their nodes must be in the tree before `bind`. */
  modulesNeeded(leaf: Draft, type = leaf.type): LinkedModule[] {
    if (type.kind === 'union') return type.members.flatMap((member) => this.modulesNeeded(leaf, member));
    if (type.kind !== 'leafref') return [];
    const path = this.types.pathOf(type);
    return stepsOf(path).flatMap(([prefix]) => (prefix === undefined ? [] : [this.library.current(path, prefix)]));
  }

  bind(leaf: Draft, type = leaf.type): YangType {
    if (type.kind === 'union') {
      const members = type.members.map((member) => this.bind(leaf, member));
      return members.every((member, index) => member === type.members[index]) ? type : { kind: 'union', members };
    }
    if (type.kind !== 'leafref') return type;
    return { ...type, target: this.follow(leaf, this.types.pathOf(type)) as unknown as LeafNode };
  }

  private follow(leaf: Draft, path: Statement): Draft {
    let node: Draft | undefined = path.argument.trimStart().startsWith('/') ? this.root : leaf;
    for (const [prefix, name] of stepsOf(path)) {
      if (!node) break;
      if (name === '..') {
        // An operation's parameters are its children in XPath: input and output are not steps (RFC 7950 §6.4.1).
        node = node.kind === 'input' || node.kind === 'output' ? node.parent?.parent : node.parent;
        continue;
      }
      const module = prefix === undefined ? leaf.module : this.library.current(path, prefix).module;
      const candidates = childrenNamed(node, name, leaf);
      node = candidates.find((candidate) => candidate.module === module) ?? candidates[0];
    }
    if (!node?.isLeaf) throw new YangError(path, `the path "${path.argument}" of ${leaf.name} leads to no leaf`);
    return node;
  }
}

/** The built-in types behind unions and leafrefs. */
export function scalarsOf(type: YangType, seen = new Set<YangType>()): ScalarType[] {
  if (type.kind !== 'union' && type.kind !== 'leafref') return [type];
  if (seen.has(type)) return [];
  seen.add(type);
  if (type.kind === 'union') return type.members.flatMap((member) => scalarsOf(member, seen));
  const scalars = type.target ? scalarsOf(type.target.type, seen) : [];
  return scalars.length > 0 ? scalars : [TEXT];
}

function stepsOf(path: Statement): [string | undefined, string][] {
  return path.argument
    .replace(/\[[^[\]]*\]/g, '')
    .split('/')
    .map((step) => step.trim())
    .filter((step) => step !== '')
    .map(splitPrefix);
}

function childrenNamed(node: Draft, name: string, leaf: Draft): Draft[] {
  const found: Draft[] = [];
  for (const candidate of node.declared) {
    const isPart = candidate.kind === 'input' || candidate.kind === 'output';
    if (isPart ? isWithin(leaf, candidate) : candidate.isTransparent)
      found.push(...childrenNamed(candidate, name, leaf));
    else if (candidate.name === name) found.push(candidate);
  }
  return found;
}

function isWithin(node: Draft | undefined, ancestor: Draft): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}
