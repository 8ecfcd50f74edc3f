import type { DraftNode } from './draft.ts';
import type { Statement } from './parser.ts';
import type { Secrecy } from './schema.ts';

// Which nodes hold secrets. The compiler writes the answer on each node as `secret`, and all other code reads it there.

/** Few models mark their secrets, but these names say outright what the node holds. */
const SECRET_NAME =
  /pass(?:word|wd|phrase)|secret|(?:^|-)psk|key-?string|(?:private|shared|auth|authentication|priv|symmetric|encryption|md5)-?key/i;
/** A name that goes on after those words, such as `password-policy`, only has to do with a secret. */
const ENDS_IN_SECRET = new RegExp(
  `(?:${SECRET_NAME.source})(?:s|-?(?:hash|hashed|encrypted|key|value|data|text|string))?$`,
  'i',
);
/** As a leaf, each of these is a secret. A list or a container of such a name seldom is one as a whole. */
const SECRET_LEAF_NAME = /token$|^key$|key-?(?:value|data)/i;
/** In SNMP a community is a password. In BGP it is a label. */
const COMMUNITY = /^community(?:-?name|-?string)?$/i;
/** Such a list is keyed by the community itself, whatever its key is called. */
const COMMUNITY_LIST = /^(?:snmp-?)?community(?:-?config)?$/i;

/** For text that has no schema, such as a trace or a schemaless device's reply. This errs on the side of masking. */
export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name) || SECRET_LEAF_NAME.test(name) || COMMUNITY.test(name);
}

/** RFC 8341 §3.2.2. The prefix is not resolved, because devices often do not serve the module that it names. */
export function isDenyAll({ keyword }: Statement): boolean {
  return keyword.endsWith(':default-deny-all');
}

/** Works out the `secret` of each node of one compilation. A parent must be marked before its children. */
export class SecretMarker {
  /** The names of the nodes that a model or a profile declares secret, and that `isSecretName` would miss. */
  readonly declaredNames = new Set<string>();
  private readonly byName = new Map<string, boolean>();

  /** `declared` has, for each module, the nodes that its model fails to mark, as "parent/child". */
  constructor(private readonly declared: ReadonlyMap<string, readonly string[]>) {}

  markOf(node: DraftNode, isKey: boolean): Secrecy | undefined {
    const parent = node.parent as DraftNode;
    if (node.kind === 'rpc' || node.kind === 'action') return undefined;
    if (this.isDeclared(node)) {
      if (!isSecretName(node.name)) this.declaredNames.add(node.name);
      return 'known';
    }
    if (!isKey) return this.guess(node) ?? (parent.secret && 'suspected');
    // A key names an entry, in URLs and in the audit log, so it does not inherit the mark of what is around it.
    const isCommunity = COMMUNITY_LIST.test(parent.name);
    if (isCommunity && isInSnmp(parent)) return 'known';
    return (
      (node.name === 'key' ? undefined : this.guess(node)) ??
      (isCommunity || this.isDeclared(parent) ? 'suspected' : undefined)
    );
  }

  private isDeclared(node: DraftNode): boolean {
    const { owner, parent, module, name } = node;
    if (node.isDenyAll || node.isCryptHash || (owner?.isTransparent && this.isDeclared(owner))) return true;
    return this.declared.get(module.name)?.includes(`${parent?.name}/${name}`) ?? false;
  }

  private guess(node: DraftNode): Secrecy | undefined {
    const { name } = node;
    if (!this.byName.has(name)) this.byName.set(name, isSecretName(name));
    if (!this.byName.get(name)) return undefined;
    if (ENDS_IN_SECRET.test(name)) return 'known';
    return node.isLeaf && (SECRET_LEAF_NAME.test(name) || (COMMUNITY.test(name) && isInSnmp(node)))
      ? 'known'
      : 'suspected';
  }
}

function isInSnmp({ name, module, parent }: DraftNode): boolean {
  return /snmp/i.test(`${module.name}:${name}`) || (parent !== undefined && isInSnmp(parent));
}
