import type { Statement } from './parser.ts';
import {
  type CaseOf,
  type Module,
  type ScalarType,
  type SchemaNode,
  type Secrecy,
  TEXT,
  type YangType,
} from './schema.ts';

const NONE: never[] = [];
const NO_NAMES: ReadonlyMap<string, DraftNode[]> = new Map();
const NO_MODULE: Module = {
  name: '',
  revision: '',
  namespace: '',
  prefix: '',
  implemented: true,
  features: [],
  identities: new Map(),
  annotations: new Map(),
  text: '',
  submodules: [],
  deviatedBy: new Set(),
};

/** A schema node while it is being compiled. A finished draft is used as a `SchemaNode`, whose fields it has. */
export class DraftNode {
  parent: DraftNode | undefined;
  declared: DraftNode[] = NONE;
  children: readonly DraftNode[] = NONE;
  named = NO_NAMES;
  keys: readonly DraftNode[] = NONE;
  order = -1;
  cases: readonly CaseOf[] = NONE;
  config = true;
  mandatory = false;
  presence = false;
  orderedByUser = false;
  minElements = 0;
  maxElements = Number.POSITIVE_INFINITY;
  conditional = false;
  conditions: readonly string[] = NONE;
  defaults: readonly string[] = NONE;
  secret: Secrecy | undefined;
  ifFeatures: readonly string[] = NONE;
  status = 'current';
  description: string | undefined;
  type: YangType = TEXT;
  scalars: readonly ScalarType[] = NONE;
  typeName = '';
  units: string | undefined;

  /** The parent in the model, which unlike `parent` may be a choice or a case. */
  owner: DraftNode | undefined;
  /**
   * Set by a false `if-feature` or by `deviate not-supported`. The node stays in the tree until the last pass, since
   * other statements may refer to it.
   */
  absent = false;
  /** The `config` statement that applies to this very node, from its definition, a `refine` or a `deviate`. */
  ownConfig: Statement | undefined;
  ownDefaults: readonly Statement[] = NONE;
  typeDefault: Statement | undefined;
  /** Whether `units` was given on the node, and not inherited from its type. */
  hasOwnUnits = false;
  /** Whether the model marks the node `nacm:default-deny-all`. */
  isDenyAll = false;
  isCryptHash = false;

  constructor(
    readonly kind: SchemaNode['kind'],
    readonly name: string,
    readonly module: Module,
    readonly statement: Statement,
  ) {}

  static root(): DraftNode {
    const nowhere: Statement = { keyword: '', argument: '', children: [], parent: undefined, file: '', line: 0 };
    return new DraftNode('root', '', NO_MODULE, nowhere);
  }

  adopt(node: DraftNode): DraftNode {
    if (this.declared === NONE) this.declared = [node];
    else this.declared.push(node);
    node.owner = this;
    node.parent = this.isTransparent ? this.parent : this;
    return node;
  }

  /** Choices and cases do not appear in data. */
  get isTransparent(): boolean {
    return this.kind === 'choice' || this.kind === 'case';
  }

  get isLeaf(): boolean {
    return this.kind === 'leaf' || this.kind === 'leaf-list';
  }
}
