import type { DraftNode } from '../yang/draft.ts';
import { membersOf } from '../yang/leafrefs.ts';
import { formatRanges } from '../yang/ranges.ts';
import type { ScalarType } from '../yang/schema.ts';
import type { Declarations } from './declarations.ts';
import { dataNodesOf, declaredIn, holdsData } from './nodes.ts';
import { docComment, indent, literal, objectType, propertyName, union } from './text.ts';

/** TypeScript multiplies out the choices of an object, and slows down long before its limit of 100,000. */
const MAX_COMBINATIONS = 1000;

/** The types that the generated ones refer to, written once in each file. */
export const PRELUDE = `/** One of the cases of a choice, with no member of any other. */
export type OneOf<Case, All = Case> = Case extends unknown
  ? Case & { [Name in Exclude<NamesOf<All>, keyof Case>]?: never }
  : never;
export type NamesOf<Case> = Case extends unknown ? keyof Case : never;
export interface NoCase {}
/** A leafref whose target depends on where its grouping is used. */
export type LeafValue = string | number | boolean | [null];
export interface AnyData {
  [member: string]: unknown;
}`;

/** The members of an object, and the choices that it is intersected with. */
export interface ObjectShape {
  readonly members: readonly string[];
  readonly choices: readonly string[];
}

export function formatShape({ members, choices }: ObjectShape): string {
  return [...(members.length > 0 || choices.length === 0 ? [objectType(members)] : []), ...choices].join(' & ');
}

/** Writes the types of nodes as RFC 7951 encodes them, for use in the namespace of the module `from`. */
export class NodeTypes {
  constructor(
    private readonly declarations: Declarations,
    private readonly from?: string,
  ) {}

  /** With `isChosen`, the nodes are a case that must be taken, so a case's only node is required. */
  objectOf(declared: readonly DraftNode[], isChosen = false): ObjectShape {
    const nodes = declared.filter(holdsData);
    const { exclusive } = choicesAmong(nodes);
    const members = nodes.flatMap((node) => {
      if (node.kind !== 'choice') return this.member(node, isRequired(node) || (isChosen && isLone(node, nodes)));
      return exclusive.includes(node) ? [] : dataNodesOf(node).map((inner) => this.member(inner, false));
    });
    return { members, choices: exclusive.map((choice) => this.reference(choice)) };
  }

  /** With `isMandatory`, one of the cases must be taken. */
  choiceOf(cases: readonly DraftNode[], isMandatory: boolean): string {
    if (combinationsOf(cases) > MAX_COMBINATIONS) {
      return objectType(cases.flatMap(dataNodesOf).map((node) => this.member(node, false)));
    }
    const arms = cases.map((branch) => {
      // The description of a shorthand case is its node's.
      const comment = docComment([branch.statement.keyword === 'case' ? branch.description : undefined]);
      return `${comment}| ${formatShape(this.objectOf(declaredIn(branch), isMandatory))}`;
    });
    const needsNone = arms.length === 0 || (!isMandatory && !cases.some(mayBeEmpty));
    return `OneOf<\n${indent([...arms, ...(needsNone ? ['| NoCase'] : [])].join('\n'))}\n>`;
  }

  member(node: DraftNode, isNeeded: boolean): string {
    const name = propertyName(this.declarations.memberName(node));
    return `${commentOf(node)}${node.config ? '' : 'readonly '}${name}${isNeeded ? '' : '?'}: ${this.typeOf(node)};`;
  }

  reference(node: DraftNode): string {
    return this.declarations.reference(node, this.from) as string;
  }

  private typeOf(node: DraftNode): string {
    if (node.kind === 'anyxml') return 'unknown';
    if (node.kind === 'anydata') return 'AnyData';
    const one = node.isLeaf ? this.valueOf(node) : this.reference(node);
    if (node.kind !== 'list' && node.kind !== 'leaf-list') return one;
    return `${node.config ? '' : 'readonly '}${/[|&]/.test(one) ? `(${one})` : one}[]`;
  }

  private valueOf({ type, scalars }: DraftNode): string {
    const isUnbound = membersOf(type).some((member) => member.kind === 'leafref' && !member.target);
    return isUnbound ? 'LeafValue' : union(scalars.flatMap((scalar) => this.scalar(scalar)));
  }

  /** RFC 7951 §6. */
  private scalar(type: ScalarType): string | string[] {
    switch (type.kind) {
      case 'integer':
        return type.wide ? 'string' : 'number';
      case 'boolean':
        return 'boolean';
      case 'empty':
        return '[null]';
      case 'enumeration':
        return this.declarations.reference(type.members, this.from) ?? [...type.members.keys()].map(literal);
      case 'identityref':
        return type.bases.map((base) => this.declarations.reference(base, this.from)).join(' & ');
      default:
        return 'string';
    }
  }
}

/** State data is optional, since a read of the configuration lacks it; so is a node whose `when` may be false. */
export function isRequired(node: DraftNode): boolean {
  if (node.parent?.keys.includes(node)) return true;
  return node.config && !node.conditional && (node.mandatory || node.minElements > 0);
}

function isLone(node: DraftNode, siblings: readonly DraftNode[]): boolean {
  return siblings.length === 1 && node.config;
}

function mayBeEmpty(branch: DraftNode): boolean {
  return !declaredIn(branch).some(isRequired);
}

/** The choices whose cases can be kept apart, and the number of ways to take them. */
function choicesAmong(nodes: readonly DraftNode[]): { readonly exclusive: DraftNode[]; readonly combinations: number } {
  const exclusive: DraftNode[] = [];
  let combinations = 1;
  for (const choice of nodes.filter(({ kind }) => kind === 'choice')) {
    const product = combinations * combinationsOf(choice.declared);
    if (product > MAX_COMBINATIONS) continue;
    exclusive.push(choice);
    combinations = product;
  }
  return { exclusive, combinations };
}

function combinationsOf(cases: readonly DraftNode[]): number {
  const taken = cases.reduce((sum, branch) => sum + choicesAmong(branch.declared).combinations, 0);
  return taken + Number(!cases.some(mayBeEmpty));
}

/** A node's doc comment: its description, and what the model says that a type cannot. */
export function commentOf(node: DraftNode): string {
  const facts = [
    node.scalars.length === 1 && limitsOf(node.scalars[0] as ScalarType, node.typeName),
    node.units !== undefined && `Units: ${node.units}.`,
    node.defaults.length > 0 && `Default: ${node.defaults.join(', ')}.`,
  ];
  const isOld = node.status === 'deprecated' || node.status === 'obsolete';
  return docComment([node.description, facts.filter(Boolean).join(' ')], isOld ? ['@deprecated'] : []);
}

function limitsOf(type: ScalarType, typeName: string): string | undefined {
  if (type.kind === 'integer') return `Range: ${formatRanges(type.ranges)}.`;
  if (type.kind === 'decimal64') return `Range: ${formatRanges(type.ranges, type.fractionDigits)}.`;
  if (type.kind === 'bits') return `Any of these, with spaces between: ${[...type.members.keys()].join(' ')}.`;
  if (type.kind === 'binary') return 'Base64.';
  return type.kind === 'string' && typeName !== 'string' && typeName !== 'leafref' ? `Type: ${typeName}.` : undefined;
}
