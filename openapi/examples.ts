import { anyOf, branchOf, type DataNode, leafOf } from '../src/data/tree/tree.ts';
import { elementOf } from '../src/data/xml/element.ts';
import { isAny, isData, isKey, isLeaf, isMultiple, type SchemaNode } from '../src/yang/schema.ts';
import type { SampleValues } from './sample-values.ts';

/** An example shows the optional leaves of its node and of the containers directly in that node. */
const SHOWN_LEVELS = 2;
/** Bounds the size of an example, whatever `min-elements` demands. */
const MAX_INSTANCES = 2000;

/**
 * Makes example data that is valid by its model. An example has every mandatory node, and leaves out what a device
 * could refuse for reasons that we do not evaluate: nodes with a `when`, and references to data that may not exist.
 */
export class Examples {
  private readonly mandatory = new Map<SchemaNode, boolean>();
  private left = 0;

  constructor(
    private readonly values: SampleValues,
    /** Ready-made examples, for nodes that need more than their model says. */
    private readonly given: ReadonlyMap<SchemaNode, DataNode>,
  ) {}

  /** Undefined if no value can be found for a mandatory leaf, such as an identityref with no identities. */
  of(node: SchemaNode): DataNode | undefined {
    this.left = MAX_INSTANCES;
    return this.given.get(node) ?? this.instance(node, SHOWN_LEVELS, 0);
  }

  private instance(node: SchemaNode, levels: number, index: number): DataNode | undefined {
    if (this.left-- <= 0) return undefined;
    if (isAny(node)) return anyOf(node, elementOf(node.name, node.module.namespace, []));
    if (!isLeaf(node)) {
      const members = this.membersOf(node, node.config, levels, index);
      const isThere = (child: SchemaNode): boolean => members.some(({ schema }) => schema === child);
      const needed = node.children.filter(
        (child) => child.config === node.config && child.cases.length === 0 && this.isMandatory(child),
      );
      return needed.every(isThere) ? branchOf(node, members) : undefined;
    }
    const value = this.values.of(node, index) ?? this.values.of(node);
    return value && leafOf(node, value);
  }

  private membersOf(owner: SchemaNode, isConfig: boolean, levels: number, index: number): DataNode[] {
    const eligible = owner.declared.filter((node) => isData(node) && (node.config || !isConfig));
    const isShown = (node: SchemaNode): boolean => this.isMandatory(node) || (levels > 0 && isHarmless(node));
    const expand = (node: SchemaNode): DataNode[] => this.instancesOf(node, isConfig, levels, index);
    const members = eligible.filter(isShown).flatMap(expand);
    // Rather than show nothing of the node that was asked for, show the first thing that it can hold.
    const isWanting = members.length === 0 && (levels === SHOWN_LEVELS || owner.kind === 'case');
    const first = isWanting ? eligible.find(({ conditional }) => !conditional) : undefined;
    return first ? this.instancesOf(first, isConfig, SHOWN_LEVELS + 1, index) : members;
  }

  private instancesOf(node: SchemaNode, isConfig: boolean, levels: number, index: number): DataNode[] {
    if (node.kind === 'choice') {
      const open = node.declared.filter(({ conditional }) => !conditional);
      const chosen = open.find(({ name }) => name === node.defaults[0]) ?? open[0];
      return chosen ? this.membersOf(chosen, isConfig, Math.min(levels, SHOWN_LEVELS), index) : [];
    }
    const count = isMultiple(node) ? Math.min(Math.max(1, node.minElements), MAX_INSTANCES) : 1;
    const instances = [...Array(count).keys()].flatMap(
      (entry) => this.instance(node, levels - 1, isMultiple(node) ? entry : index) ?? [],
    );
    return instances.filter(({ children }) => node.kind !== 'container' || node.presence || children.size > 0);
  }

  /** A mandatory node of RFC 7950 §3, or a key. */
  private isMandatory(node: SchemaNode): boolean {
    let answer = this.mandatory.get(node);
    if (answer === undefined) {
      const isHolder = node.kind === 'container' && !node.presence;
      const holdsOne =
        isHolder && node.declared.some((child) => child.config === node.config && this.isMandatory(child));
      answer = isKey(node) || (!node.conditional && (node.mandatory || node.minElements > 0 || holdsOne));
      this.mandatory.set(node, answer);
    }
    return answer;
  }
}

function isHarmless(node: SchemaNode): boolean {
  if (node.conditional || node.status !== 'current') return false;
  if (!isLeaf(node)) return node.kind === 'container' && !node.presence;
  const types = node.type.kind === 'union' ? node.type.members : [node.type];
  return types.every(({ kind }) => kind !== 'leafref' && kind !== 'instance-identifier');
}
