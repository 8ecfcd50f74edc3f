import type { SourceLocation } from './parser.ts';
import type { Pattern } from './pattern.ts';
import type { SourceId } from './source.ts';
import type { StringFormat } from './string-formats.ts';

/** A compiled set of YANG modules. A schema never changes, so any number of mounts can share it. */
export interface Schema {
  readonly root: InnerNode;
  /** Every module by its name, including those that are only imported. */
  readonly modules: ReadonlyMap<string, Module>;
  readonly namespaces: ReadonlyMap<string, Module>;
  readonly faults: readonly Fault[];
  /** For masking raw XML: the names of the secret nodes whose names alone would not tell. */
  readonly secretNames: ReadonlySet<string>;
  /** What was compiled, so that the same schema can be made again. */
  readonly origin: SchemaOrigin;
}

export interface SchemaOrigin {
  /** The text of each module and submodule. */
  readonly texts: readonly string[];
  readonly chosen: readonly ModuleChoice[] | undefined;
}

export interface ModuleChoice extends SourceId {
  /** The features that the device supports; undefined for all. */
  readonly features?: readonly string[] | undefined;
  /** The module's definitions are used, but its nodes are left out unless another module refers to them. */
  readonly importOnly?: boolean | undefined;
  /** The nodes that hold secrets although the model does not say so, each as "parent/child". */
  readonly secrets?: readonly string[] | undefined;
}

export interface Fault extends SourceLocation {
  readonly module: string;
  readonly message: string;
  /** Whether all of the module's nodes were left out. Otherwise only the faulty statement was. */
  readonly fatal: boolean;
}

export interface Module {
  readonly name: string;
  /** '' if the module has no revision. */
  readonly revision: string;
  readonly namespace: string;
  readonly prefix: string;
  /** Whether the module's nodes are in the tree. */
  readonly implemented: boolean;
  /** The features that are enabled. */
  readonly features: readonly string[];
  readonly identities: ReadonlyMap<string, Identity>;
  /** The annotations that the module defines (RFC 7952), each as a leaf of its type. */
  readonly annotations: ReadonlyMap<string, LeafNode>;
  readonly text: string;
  readonly submodules: readonly Submodule[];
  /** The modules whose deviations change this one. */
  readonly deviatedBy: ReadonlySet<Module>;
}

export interface Submodule {
  readonly name: string;
  readonly revision: string;
  readonly text: string;
}

export interface Identity {
  readonly name: string;
  readonly module: Module;
  readonly bases: readonly Identity[];
}

export interface Range {
  readonly min: bigint;
  readonly max: bigint;
}

export type ScalarType =
  | { readonly kind: 'integer'; readonly name: string; readonly wide: boolean; readonly ranges: readonly Range[] }
  /** The ranges of a decimal64 count in units of the last fraction digit. */
  | { readonly kind: 'decimal64'; readonly fractionDigits: number; readonly ranges: readonly Range[] }
  | {
      readonly kind: 'string';
      readonly lengths: readonly Range[];
      readonly patterns: readonly Pattern[];
      readonly format?: StringFormat;
    }
  | { readonly kind: 'binary'; readonly lengths: readonly Range[] }
  /** `members` maps each name to its enum value or bit position. */
  | { readonly kind: 'enumeration' | 'bits'; readonly members: ReadonlyMap<string, number> }
  | { readonly kind: 'identityref'; readonly bases: readonly Identity[] }
  | { readonly kind: 'boolean' | 'empty' }
  | { readonly kind: 'instance-identifier' };

export interface LeafrefType {
  readonly kind: 'leafref';
  readonly path: string;
  readonly requireInstance: boolean;
  /** Undefined if the path leads nowhere, which is a fault; the leaf then takes any text. */
  readonly target: LeafNode | undefined;
}

export type YangType = ScalarType | LeafrefType | { readonly kind: 'union'; readonly members: readonly YangType[] };

/**
 * Either mark keeps a value out of logs, errors and the replies to lesser roles. `known` comes from the model
 * (`nacm:default-deny-all`, `crypt-hash`), from a profile, or from a name such as `password`: a device may hide such a
 * value, so an edit takes care not to lose it. `suspected` is a guess, and never changes what an edit does.
 */
export type Secrecy = 'known' | 'suspected';

/** What is shown in place of a secret. */
export const MASK = '***';

interface NodeBase {
  readonly name: string;
  /** The module whose namespace the node is in. The root's module has an empty name. */
  readonly module: Module;
  /** The parent in data, which is never a choice or a case. */
  readonly parent: InnerNode | undefined;
  /** The children as the model has them, with choices, cases, operations and notifications. */
  readonly declared: readonly SchemaNode[];
  /** The children as data has them: keys first, then in the model's order. */
  readonly children: readonly SchemaNode[];
  /** `children`, operations and notifications by name. Several modules may use the same name. */
  readonly named: ReadonlyMap<string, readonly SchemaNode[]>;
  readonly keys: readonly LeafNode[];
  /** The node's index in its parent's `children`. */
  readonly order: number;
  /** The cases between the node and its parent, outermost first. */
  readonly cases: readonly CaseOf[];
  /** False for state data only. */
  readonly config: boolean;
  readonly mandatory: boolean;
  readonly presence: boolean;
  readonly orderedByUser: boolean;
  readonly minElements: number;
  readonly maxElements: number;
  /** Whether the node has a `when`. The device evaluates that; the gateway does not. */
  readonly conditional: boolean;
  /** The XPath of each `when`. */
  readonly conditions: readonly string[];
  /** A leaf's default values in their JSON spelling, or a choice's default case. */
  readonly defaults: readonly string[];
  readonly secret: Secrecy | undefined;
  readonly ifFeatures: readonly string[];
  readonly status: string;
  readonly description: string | undefined;
}

export interface CaseOf {
  readonly choice: InnerNode;
  readonly branch: InnerNode;
}

export interface LeafNode extends NodeBase {
  readonly kind: 'leaf' | 'leaf-list';
  readonly type: YangType;
  /** The built-in types that the leaf's values can have, in the order to try them. */
  readonly scalars: readonly ScalarType[];
  /** The argument of the leaf's `type` statement, prefix included. */
  readonly typeName: string;
  readonly units: string | undefined;
}

export interface InnerNode extends NodeBase {
  readonly kind:
    | 'root'
    | 'container'
    | 'list'
    | 'anydata'
    | 'anyxml'
    | 'choice'
    | 'case'
    | 'rpc'
    | 'action'
    | 'input'
    | 'output'
    | 'notification';
}

export type SchemaNode = LeafNode | InnerNode;

export const ANY_LENGTH: readonly Range[] = [{ min: 0n, max: 2n ** 64n - 1n }];

/** The unrestricted string. */
export const TEXT: ScalarType = { kind: 'string', lengths: ANY_LENGTH, patterns: [] };

export function formatOf(type: ScalarType): StringFormat | undefined {
  return type.kind === 'string' ? type.format : undefined;
}

export function isLeaf(node: SchemaNode): node is LeafNode {
  return node.kind === 'leaf' || node.kind === 'leaf-list';
}

/** Whether the node has any number of entries, and not one instance. */
export function isMultiple(node: SchemaNode): boolean {
  return node.kind === 'list' || node.kind === 'leaf-list';
}

export function isAny(node: SchemaNode): boolean {
  return node.kind === 'anydata' || node.kind === 'anyxml';
}

/** Whether the node is a container whose coming or going means nothing by itself. */
export function isMereGrouping({ kind, presence, conditional, cases }: SchemaNode): boolean {
  return kind === 'container' && !presence && !conditional && cases.length === 0;
}

export function isOperation(node: SchemaNode): boolean {
  return node.kind === 'rpc' || node.kind === 'action';
}

export function isData(node: SchemaNode): boolean {
  return !isOperation(node) && node.kind !== 'notification';
}

export function isKey(node: SchemaNode): boolean {
  return node.parent !== undefined && node.order >= 0 && node.order < node.parent.keys.length;
}

/** The key or leaf-list whose entries the values of a node name: the node itself, or what its leafref points at. */
export function namingLeafOf(node: SchemaNode): SchemaNode | undefined {
  const namesEntries = (leaf: SchemaNode): boolean => leaf.kind === 'leaf-list' || isKey(leaf);
  if (namesEntries(node)) return node;
  const target = isLeaf(node) && node.type.kind === 'leafref' ? node.type.target : undefined;
  return target && namesEntries(target) ? target : undefined;
}

export function qualifiedName(node: { readonly name: string; readonly module: Module }): string {
  return `${node.module.name}:${node.name}`;
}

/** A node's name in JSON, with a module prefix only where the module changes (RFC 7951 §4). */
export function memberName(node: SchemaNode): string {
  return node.module === node.parent?.module ? node.name : qualifiedName(node);
}

export function isDerivedFrom(identity: Identity, base: Identity): boolean {
  const seen = new Set(identity.bases);
  for (const ancestor of seen) for (const next of ancestor.bases) seen.add(next);
  return seen.has(base);
}

/** The descendant of a node in one of our own modules, where a wrong name is a bug. */
export function descendant(from: SchemaNode, ...names: string[]): SchemaNode {
  return names.reduce((node, name) => {
    const found = node.named.get(name)?.[0];
    if (!found) throw new Error(`the model has no "${name}" in "${node.name}"`);
    return found;
  }, from);
}
