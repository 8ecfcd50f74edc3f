import { createRequire } from 'node:module';

/** A node of the engine's syntax tree: an operation, a function call, a path, a variable or a literal. */
interface Term {
  readonly lhs?: Term;
  readonly rhs?: Term;
  readonly functionName?: string;
  readonly arguments?: readonly Term[];
  readonly variable?: string;
  /** What a path starts from, unless that is the root or the context. */
  readonly filter?: Term;
  readonly filterPredicates?: readonly Term[];
  readonly locationPath?: { readonly absolute: boolean; readonly steps: readonly LocationStep[] };
}

interface LocationStep {
  /** Negative for an axis that XPath does not have. */
  readonly axis: number;
  readonly nodeTest: { readonly name?: string };
  readonly predicates: readonly Term[];
}

interface NodeSet {
  nodes: object[];
  size: number;
  tree: object | null;
  members?: Set<object>;
  add(node: object): void;
}

interface Engine {
  parse(text: string): {
    readonly expression: { readonly expression: Term };
    evaluateBoolean(context: { node: object; allowAnyNamespaceForNoPrefix: boolean }): boolean;
  };
  readonly XNodeSet: { readonly prototype: NodeSet };
  readonly BarOperation: new () => object;
  readonly Step: { readonly NAMESPACE: number; readonly CHILD: number };
}

/** The message names the part of XPath 1.0 that filters do not support. */
export class UnsupportedXPath extends Error {}

export interface XPathExpression {
  /** The first name in each path that starts at the root. */
  readonly rootNames: readonly string[];
  /** The `rootNames` that must be a child of the root, and not just a descendant. */
  readonly topNames: readonly string[];
  holdsFor(document: object): boolean;
}

/** XPath 1.0 §4, without `id` and `lang`: the least and the most arguments of each. */
const FUNCTIONS: ReadonlyMap<string, readonly [number, number]> = new Map(
  (
    [
      [0, 0, 'last position true false'],
      [0, 1, 'local-name name namespace-uri string string-length normalize-space number'],
      [1, 1, 'count boolean not sum floor ceiling round'],
      [2, 2, 'starts-with contains substring-before substring-after'],
      [2, 3, 'substring'],
      [3, 3, 'translate'],
      [2, Number.POSITIVE_INFINITY, 'concat'],
    ] as const
  ).flatMap(([least, most, names]) => names.split(' ').map((name) => [name, [least, most]] as const)),
);
const TAKE_NODES: ReadonlySet<string> = new Set(['count', 'sum', 'name', 'local-name', 'namespace-uri']);

/**
 * Throws for every fault in the expression, including those that the engine would find only while evaluating an event.
 */
export function parseXPath(text: string): XPathExpression {
  // The package is loaded with `require` and typed here, because its own types would add a browser's globals to the
  // whole program.
  const engine: Engine = createRequire(import.meta.url)('xpath');
  engine.XNodeSet.prototype.add = addOnce;
  const rootNames: string[] = [];
  const topNames: string[] = [];
  const isUnion = (term: Term): boolean => term instanceof engine.BarOperation;
  const isNodes = (term: Term): boolean =>
    isUnion(term) || term.locationPath !== undefined || (term.filter !== undefined && isNodes(term.filter));
  const check = (term: Term, isAtRoot: boolean): void => {
    const { filter, filterPredicates = [], locationPath, functionName, arguments: given = [] } = term;
    const steps = locationPath?.steps ?? [];
    const operands = [term.lhs, term.rhs, filter, ...given].filter((operand) => operand !== undefined);
    if (term.variable !== undefined) throw new Error('there are no variables');
    if (functionName !== undefined) checkCall(functionName, given.length);
    if (steps.some(({ axis }) => axis < 0)) throw new Error('it names an axis that does not exist');
    if (steps.some(({ axis }) => axis === engine.Step.NAMESPACE)) throw new UnsupportedXPath('the namespace axis');
    const takesNodes =
      isUnion(term) || TAKE_NODES.has(functionName ?? '') || steps.length + filterPredicates.length > 0;
    if (takesNodes && !operands.every(isNodes))
      throw new Error(`${functionName ? `${functionName}()` : 'a path'} is given a value where it needs nodes`);
    const first = steps.find(({ nodeTest }) => nodeTest.name !== undefined)?.nodeTest.name;
    if (first !== undefined && !filter && (isAtRoot || locationPath?.absolute)) {
      rootNames.push(first);
      if (steps[0]?.nodeTest.name === first && steps[0].axis === engine.Step.CHILD) topNames.push(first);
    }
    for (const operand of operands) check(operand, isAtRoot);
    for (const predicate of [...filterPredicates, ...steps.flatMap((step) => step.predicates)]) check(predicate, false);
  };
  const parsed = engine.parse(text);
  check(parsed.expression.expression, true);
  return {
    rootNames,
    topNames,
    holdsFor: (node) => parsed.evaluateBoolean({ node, allowAnyNamespaceForNoPrefix: true }),
  };
}

/** Takes the place of the engine's own `add`, which compares with every member: seconds, for a long list. */
function addOnce(this: NodeSet, node: object): void {
  this.members ??= new Set();
  if (this.members.has(node)) return;
  this.members.add(node);
  this.size = this.nodes.push(node);
  this.tree = null;
}

function checkCall(name: string, count: number): void {
  if (name === 'id' || name === 'lang') throw new UnsupportedXPath(`${name}()`);
  const [least, most = 0] = FUNCTIONS.get(name) ?? [];
  if (least === undefined) throw new Error(`there is no function ${name}()`);
  if (count < least || count > most) throw new Error(`${name}() has too ${count < least ? 'few' : 'many'} arguments`);
}
