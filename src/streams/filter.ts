import { createRequire } from 'node:module';
import { rpcError } from '../data/errors.ts';
import { childElements, parseXml, type XmlElement } from '../data/xml/element.ts';
import { messageOf } from '../runtime/log.ts';
import { quote } from '../runtime/suggest.ts';

/** Whether a notification, in XML, is wanted. It throws if finding out takes too long. */
export type Filter = (xml: string) => boolean;

interface Engine {
  parse(expression: string): { evaluateBoolean(context: { node: DomNode }): boolean };
}

const MAX_LENGTH = 2000;
/** Nested predicates take exponential time. This many moves through the tree take some milliseconds. */
const MAX_MOVES = 100_000;
/** And this many more for each character of the event, so that a plain filter never fails on a large one. */
const MOVES_PER_CHARACTER = 2;

/**
 * An XPath 1.0 filter (RFC 8040 §4.8.4). Its root holds the event, as the RFC has it, or the `<notification>` around
 * it, as OpenDaylight does. Names match whatever their prefix, since clients write module names and YANG prefixes alike.
 */
export function compileFilter(text: string): Filter {
  const invalid = (problem: string): Error =>
    rpcError('protocol', 'invalid-value', `the filter ${quote(text)} ${problem}`);
  if (text.length > MAX_LENGTH) throw invalid(`is longer than the limit of ${MAX_LENGTH} characters`);
  // Required, and typed here: its own types would bring a browser's globals into the whole program.
  const { parse }: Engine = createRequire(import.meta.url)('xpath');
  const bare = text.replace(
    /('[^']*'|"[^"]*")|(?<![\w.-])[A-Za-z_][\w.-]*:(?!:)/g,
    (_, literal: string | undefined) => literal ?? '',
  );
  const isEnveloped = /(?<![\w.\]-])\/?(notification|eventTime)\b(?![\w.-])/.test(bare.replace(/'[^']*'|"[^"]*"/g, ''));
  try {
    const expression = parse(bare);
    const filter: Filter = (xml) => {
      const envelope = parseXml(xml);
      const top = isEnveloped ? [envelope] : childElements(envelope).slice(1);
      const document = new DomNode(
        DOCUMENT,
        '#document',
        undefined,
        0,
        { left: MAX_MOVES + xml.length * MOVES_PER_CHARACTER },
        top,
      );
      return expression.evaluateBoolean({ node: document });
    };
    checkNames(bare);
    filter('<notification><eventTime/><event/></notification>');
    return filter;
  } catch (error) {
    throw invalid(`is not XPath 1.0: ${messageOf(error)}`);
  }
}

const FUNCTIONS: ReadonlySet<string> = new Set(
  `last position count local-name name string concat starts-with contains substring-before substring-after substring
   string-length normalize-space translate boolean not true false number sum floor ceiling round
   node text comment and or div mod`.split(/\s+/),
);

/** The engine finds these faults only when an event leads it to them. */
function checkNames(expression: string): void {
  const code = expression.replace(/'[^']*'|"[^"]*"/g, "''");
  const unknown = code.match(/[A-Za-z_][\w.-]*(?=\s*\()/g)?.find((name) => !FUNCTIONS.has(name));
  if (unknown) throw new Error(`there is no function ${unknown}()`);
  if (code.includes('$')) throw new Error('there are no variables');
}

const [ELEMENT, TEXT, DOCUMENT] = [1, 3, 9];
const NO_ATTRIBUTES = { length: 0, item: (): null => null };

/** As much of a DOM as the engine walks. */
class DomNode {
  readonly localName: string;
  readonly namespaceURI = null;
  readonly attributes = NO_ATTRIBUTES;
  readonly ownerDocument: DomNode;
  readonly childNodes: DomNode[];
  nodeValue: string | null = null;

  constructor(
    readonly nodeType: number,
    readonly nodeName: string,
    readonly parentNode: DomNode | undefined,
    private readonly index: number,
    private readonly budget: { left: number },
    content: XmlElement['content'],
  ) {
    this.localName = nodeName;
    this.ownerDocument = parentNode?.ownerDocument ?? this;
    this.childNodes = content.map((item, at) =>
      typeof item === 'string'
        ? Object.assign(new DomNode(TEXT, '#text', this, at, budget, []), { nodeValue: item })
        : new DomNode(ELEMENT, item.name, this, at, budget, item.content),
    );
  }

  get firstChild(): DomNode | null {
    return this.move(this.childNodes[0]);
  }

  get lastChild(): DomNode | null {
    return this.move(this.childNodes.at(-1));
  }

  get nextSibling(): DomNode | null {
    return this.move(this.parentNode?.childNodes[this.index + 1]);
  }

  get previousSibling(): DomNode | null {
    return this.move(this.parentNode?.childNodes[this.index - 1]);
  }

  private move(to: DomNode | undefined): DomNode | null {
    if (--this.budget.left < 0) throw new Error('it takes too long to evaluate');
    return to ?? null;
  }
}
