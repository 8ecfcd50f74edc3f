import { XML_NAMESPACE } from './namespaces.ts';

/** The namespace declarations in force at an element. */
export class XmlScope {
  constructor(
    readonly declared: ReadonlyMap<string, string>,
    readonly parent?: XmlScope,
  ) {}

  /** The prefix of the default namespace is ''. */
  resolve(prefix: string): string | undefined {
    return this.declared.get(prefix) ?? this.parent?.resolve(prefix);
  }
}

export const EMPTY_SCOPE: XmlScope = new XmlScope(new Map([['xml', XML_NAMESPACE]]));

export interface XmlAttribute {
  readonly name: string;
  readonly prefix: string;
  readonly namespace: string;
  readonly value: string;
}

export interface XmlTag {
  /** The local name. */
  readonly name: string;
  readonly namespace: string;
  /** Without the namespace declarations. */
  readonly attributes: readonly XmlAttribute[];
  readonly scope: XmlScope;
}
