import { runAtOnce } from '../runtime/interruptible.ts';
import { Compilation } from './compile.ts';
import type { DraftNode } from './draft.ts';
import { type LinkedModule, splitPrefix } from './library.ts';
import type { Statement } from './parser.ts';
import type { Fault } from './schema.ts';
import type { YangSource } from './source.ts';
import { extensionName, templateKind } from './templates.ts';
import type { Workspace } from './workspace.ts';

export interface Diagrams {
  /** One for each module that compiles. */
  readonly trees: readonly string[];
  readonly faults: readonly Fault[];
}

/** The flags that all nodes take inside an operation, a notification or a template. */
type Flags = '-w' | 'ro' | '' | undefined;

const STATUS_MARKS: Readonly<Record<string, string>> = { deprecated: 'x', obsolete: 'o' };
const OWN_FLAGS: Readonly<Record<string, string>> = { rpc: '-x', action: '-x', notification: '-n' };
const FLAGS_WITHIN: Readonly<Record<string, Flags>> = { input: '-w', output: 'ro', notification: 'ro' };

/** Draws the given modules as RFC 8340 describes. A submodule is drawn as part of its module. */
export function drawTrees({ batches }: Workspace): Diagrams {
  const trees = new Map<YangSource, string>();
  const faults: Fault[] = [];
  for (const { sources, modules } of batches) {
    const compilation = new Compilation(sources, modules);
    for (const fault of runAtOnce(compilation.run()).faults) faults.push(fault);
    for (const source of modules) {
      const linked = compilation.library.find(source.name) as LinkedModule;
      if (linked.module.implemented) trees.set(source, new Diagram(compilation, linked).draw());
    }
  }
  return { trees: [...trees.values()], faults };
}

class Diagram {
  private readonly lines: string[] = [];

  constructor(
    private readonly compilation: Compilation,
    private readonly linked: LinkedModule,
  ) {}

  draw(): string {
    const { compilation } = this;
    const { module, roots } = this.linked;
    const tops = compilation.root.declared.filter((node) => node.module === module);
    const ofKind = (wanted: string): DraftNode[] => tops.filter(({ kind }) => kind === wanted);
    const statements = roots.flatMap(({ children }) => children);
    this.lines.push(`module: ${module.name}`);
    this.siblings(
      tops.filter(({ kind }) => !OWN_FLAGS[kind]),
      '  ',
      undefined,
    );
    let isFirst = true;
    for (const statement of statements) {
      const nodes = compilation.augmentations.get(statement)?.filter(isInTree) ?? [];
      const target = nodes[0]?.owner;
      // What a module adds to its own nodes is drawn in place.
      if (!target || this.isDrawn(target)) continue;
      this.section(`augment ${statement.argument.replace(/\s+/g, '')}`, nodes, flagsWithin(target), isFirst);
      isFirst = false;
    }
    this.section('rpcs', ofKind('rpc'), undefined);
    this.section('notifications', ofKind('notification'), undefined);
    for (const statement of statements) {
      const kind = templateKind(statement, compilation.library);
      if (!kind) continue;
      this.section(`${kind} ${statement.argument}`, runAtOnce(compilation.expandApart(statement, module)).declared, '');
    }
    return `${this.lines.join('\n')}\n`;
  }

  private isDrawn(node: DraftNode | undefined): boolean {
    return node !== undefined && (node.module === this.linked.module || this.isDrawn(node.owner));
  }

  private section(title: string, nodes: readonly DraftNode[], flags: Flags, standsApart = true): void {
    if (nodes.length === 0) return;
    this.lines.push(...(standsApart ? [''] : []), `  ${title}:`);
    this.siblings(nodes, '    ', flags);
  }

  /** `width` aligns the types of all the leaves that are siblings in data, through choices and cases. */
  private siblings(all: readonly DraftNode[], indent: string, flags: Flags, width = this.widthOf(all)): void {
    const nodes = all.filter(({ kind, declared }) => declared.length > 0 || (kind !== 'input' && kind !== 'output'));
    for (const [index, node] of nodes.entries()) {
      const within = FLAGS_WITHIN[node.kind] ?? flags;
      this.lines.push(`${indent}${statusMark(node)}--${this.describe(node, within, width)}`);
      const deeper = indent + (index < nodes.length - 1 ? '|  ' : '   ');
      this.siblings(inDrawingOrder(node), deeper, within, node.isTransparent ? width - 3 : undefined);
    }
  }

  private widthOf(nodes: readonly DraftNode[]): number {
    const widths = nodes.map((node) =>
      node.isTransparent ? 3 + this.widthOf(node.declared) : this.nameOf(node).length,
    );
    return widths.reduce((widest, width) => Math.max(widest, width), 0);
  }

  private describe(node: DraftNode, flags: Flags, width: number): string {
    const conditions =
      node.ifFeatures.length > 0 ? ` {${[...new Set(node.ifFeatures)].join(',').replace(/\s+/g, ' ')}}?` : '';
    if (node.kind === 'case') return `:(${this.nameOf(node)})${conditions}`;
    const isMountPoint = node.statement.children.some((next) => this.isMountPoint(next));
    const shown = isMountPoint ? 'mp' : (OWN_FLAGS[node.kind] ?? flags ?? (node.config ? 'rw' : 'ro'));
    const label = this.labelOf(node);
    const type = typeOf(node);
    return `${shown} ${type ? `${label.padEnd(width + 1)}   ${type}` : label}${conditions}`;
  }

  private isMountPoint(statement: Statement): boolean {
    return extensionName(statement, this.compilation.library) === 'ietf-yang-schema-mount:mount-point';
  }

  private labelOf(node: DraftNode): string {
    const name = this.nameOf(node);
    const optional = node.mandatory || node.parent?.keys.includes(node) ? '' : '?';
    switch (node.kind) {
      case 'choice':
        return `(${name})${optional}`;
      case 'container':
        return node.presence ? `${name}!` : name;
      case 'list':
        return `${name}* [${node.keys.map((key) => key.name).join(' ')}]`;
      case 'leaf-list':
        return `${name}*`;
      case 'leaf':
      case 'anydata':
      case 'anyxml':
        return name + optional;
      default:
        return name;
    }
  }

  private nameOf({ name, module }: DraftNode): string {
    return module === this.linked.module ? name : `${module.prefix}:${name}`;
  }
}

/** RFC 8340 leaves the order open. This is yanglint's order, so that the two outputs can be compared line by line. */
function inDrawingOrder({ keys, declared }: DraftNode): DraftNode[] {
  const rank = ({ kind }: DraftNode): number => ['action', 'notification'].indexOf(kind);
  return [...new Set([...keys, ...declared.toSorted((a, b) => rank(a) - rank(b))])];
}

function isInTree(node: DraftNode): boolean {
  return node.kind === 'root' || (!node.absent && node.module.implemented && isInTree(node.owner as DraftNode));
}

function flagsWithin(node: DraftNode | undefined): Flags {
  return node && (FLAGS_WITHIN[node.kind] ?? flagsWithin(node.owner));
}

/** A node inherits the mark of a deprecated or obsolete ancestor. */
function statusMark(node: DraftNode | undefined): string {
  return node ? (STATUS_MARKS[node.status] ?? statusMark(node.owner)) : '+';
}

function typeOf(node: DraftNode): string | undefined {
  if (node.kind === 'anydata' || node.kind === 'anyxml') return `<${node.kind}>`;
  if (!node.isLeaf) return undefined;
  if (node.typeName !== 'leafref' || node.type.kind !== 'leafref') return node.typeName;
  return `-> ${shortenPath(node.type.path, node.module.prefix)}`;
}

/** RFC 8340 §2.6: a prefix is kept only where it changes. */
function shortenPath(path: string, ownPrefix: string): string {
  let current = ownPrefix;
  return path
    .trim()
    .replace(/\s+/g, ' ')
    .replace(/\[[^\]]*\]|[^\s/[]+/g, (step) => {
      const [prefix, name] = splitPrefix(step);
      if (step.startsWith('[') || prefix === undefined) return step;
      const spelt = prefix === current ? name : step;
      current = prefix;
      return spelt;
    });
}
