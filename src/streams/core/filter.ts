import { rpcError } from '../../data/errors.ts';
import { childElements, parsingXml, type XmlElement } from '../../data/xml/element.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import type { Interruptible } from '../../runtime/interruptible.ts';
import { messageOf } from '../../runtime/log.ts';
import { quote } from '../../runtime/suggest.ts';
import { parseXPath, UnsupportedXPath } from './xpath.ts';

/** Whether a notification, given as XML, passes the filter. Throws if the evaluation takes too long. */
export type EventFilter = (xml: string) => Interruptible<boolean>;

const MAX_LENGTH = 2000;
/**
 * Nested predicates take exponential time, so moves through the tree are limited. This many take a few milliseconds.
 */
const MAX_MOVES = 100_000;
/**
 * The limit grows by this much for each character of the event, so that a plain filter never fails on a large event.
 */
const MOVES_PER_CHARACTER = 2;

/**
 * Compiles an XPath 1.0 filter (RFC 8040 §4.8.4). A path may start at the event, as in the RFC, or at the
 * `<notification>` around it, as in OpenDaylight. Prefixes are ignored, since clients write module names and YANG
 * prefixes alike.
 */
export function compileFilter(text: string): EventFilter {
  const invalid = (problem: string): Error =>
    rpcError('protocol', 'invalid-value', `the filter ${quote(text)} ${problem}`);
  if (text.length > MAX_LENGTH) throw invalid(`is longer than the limit of ${MAX_LENGTH} characters`);
  const bare = text.replace(
    /('[^']*'|"[^"]*")|(?<![\w.-])[A-Za-z_][\w.-]*:(?!:)/g,
    (_, literal: string | undefined) => literal ?? '',
  );
  try {
    const expression = parseXPath(bare);
    const isOfEnvelope = (name: string): boolean => name === 'notification' || name === 'eventTime';
    const isEnveloped = expression.rootNames.some(isOfEnvelope);
    if (isEnveloped && !expression.topNames.every(isOfEnvelope))
      throw new UnsupportedXPath('paths from both the event and its envelope');
    return function* (xml) {
      const envelope = yield* parsingXml(xml);
      const top = isEnveloped ? [envelope] : childElements(envelope).slice(1);
      const document = new DomNode(
        DOCUMENT,
        '#document',
        undefined,
        0,
        { left: MAX_MOVES + xml.length * MOVES_PER_CHARACTER },
        top,
      );
      return expression.holdsFor(document);
    };
  } catch (error) {
    if (error instanceof UnsupportedXPath) throw invalid(`uses ${error.message}, which is not supported`);
    throw invalid(`is not XPath 1.0: ${messageOf(error)}`);
  }
}

const [ELEMENT, ATTRIBUTE, TEXT, DOCUMENT] = [1, 2, 3, 9];
const [PRECEDING, FOLLOWING] = [2, 4];

/** The XPath engine reads attributes both by index and through `item`. */
type Attributes = readonly DomNode[] & { item(index: number): DomNode | null };

/** The part of the DOM that the XPath engine uses. */
class DomNode {
  readonly localName: string;
  readonly namespaceURI: string | null;
  readonly ownerDocument: DomNode;
  text: string | null = null;
  private readonly depth: number;
  private children: DomNode[] | undefined;
  private attributeNodes: Attributes | undefined;

  constructor(
    readonly nodeType: number,
    readonly nodeName: string,
    private readonly parent: DomNode | undefined,
    private readonly index: number,
    private readonly budget: { left: number },
    private readonly content: XmlElement['content'],
    private readonly tag?: Pick<XmlTag, 'namespace' | 'attributes'>,
  ) {
    this.namespaceURI = tag?.namespace || null;
    this.localName = nodeName;
    this.ownerDocument = parent?.ownerDocument ?? this;
    this.depth = parent ? parent.depth + 1 : 0;
  }

  /** Made when first asked for, so that a filter pays only for the part of an event that it looks at. */
  get childNodes(): DomNode[] {
    const { budget } = this;
    this.children ??= this.content.map((item, at) =>
      typeof item === 'string'
        ? Object.assign(new DomNode(TEXT, '#text', this, at, budget, []), { text: item })
        : new DomNode(ELEMENT, item.name, this, at, budget, item.content, item),
    );
    return this.children;
  }

  /** Counts as a move, since comparing two sets of texts takes no other. */
  get nodeValue(): string | null {
    this.move(this);
    return this.text;
  }

  /** Without this method the engine would order two siblings by going through all of them. */
  compareDocumentPosition(other: DomNode): number {
    let [own, theirs]: [DomNode, DomNode] = [this, other];
    while (own.depth > theirs.depth) own = own.parent as DomNode;
    while (theirs.depth > own.depth) theirs = theirs.parent as DomNode;
    if (own === theirs) return this.depth < other.depth ? FOLLOWING : PRECEDING;
    while (own.parent !== theirs.parent) [own, theirs] = [own.parent as DomNode, theirs.parent as DomNode];
    return own.index < theirs.index ? FOLLOWING : PRECEDING;
  }

  get attributes(): Attributes {
    if (this.attributeNodes) return this.attributeNodes;
    const nodes = (this.tag?.attributes ?? []).map(({ name, namespace, value }, at, all) => {
      // An index below -1 puts an attribute ahead of the children, and gives it no siblings.
      const node = new DomNode(ATTRIBUTE, name, this, at - all.length - 1, this.budget, [], {
        namespace,
        attributes: [],
      });
      return Object.assign(node, { text: value });
    });
    this.attributeNodes = Object.assign(nodes, { item: (index: number) => this.move(nodes[index]) });
    return this.attributeNodes;
  }

  get ownerElement(): DomNode | null {
    return this.nodeType === ATTRIBUTE ? this.move(this.parent) : null;
  }

  get parentNode(): DomNode | null {
    return this.nodeType === ATTRIBUTE ? null : this.move(this.parent);
  }

  get firstChild(): DomNode | null {
    return this.move(this.childNodes[0]);
  }

  get lastChild(): DomNode | null {
    return this.move(this.childNodes.at(-1));
  }

  get nextSibling(): DomNode | null {
    return this.move(this.parent?.childNodes[this.index + 1]);
  }

  get previousSibling(): DomNode | null {
    return this.move(this.parent?.childNodes[this.index - 1]);
  }

  private move(to: DomNode | undefined): DomNode | null {
    if (--this.budget.left < 0) throw new Error('it takes too long to evaluate');
    return to ?? null;
  }
}
