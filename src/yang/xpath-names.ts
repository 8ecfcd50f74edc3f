// The names in an XPath expression have two spellings. In XML and in YANG each has a prefix. In JSON the prefix is a
// module's name, and is left out where the step before has the same, as in an instance-identifier (RFC 7951 §6.11).

const ID = String.raw`[\p{L}_][\p{L}\p{N}_.-]*`;
/** Every character but white space is part of a token, so an expression that is not XPath passes too. */
const TOKEN = new RegExp(
  String.raw`(?<literal>'[^']*'?|"[^"]*"?)|(?<lead>\$|@\s*|(?:attribute|namespace)\s*::\s*)?` +
    String.raw`(?:(?<prefix>${ID}):)?(?<name>${ID}|\*)(?<trail>\s*(?:\(|::))?|[\d.]+|//|\S`,
  'gu',
);
const QUALIFIED_LITERAL = new RegExp(`^(['"])(${ID}):(${ID})\\1$`, 'u');

export interface XPathPrefixes {
  /** The prefix to write in place of one that a name has. */
  ofName(prefix: string): string;
  /** The same for a literal such as 'if:ethernet', which may be an identity or plain text. */
  ofLiteral(prefix: string, name: string): string;
}

/** The expression with other prefixes, in the spelling of `encoding`. All else stays as it is. */
export function respellXPath(text: string, encoding: 'json' | 'xml', prefixes: XPathPrefixes): string {
  /** For each open bracket, the prefix that its content starts with. */
  const outer: (string | undefined)[] = [];
  let inherited: string | undefined;
  // XPath 1.0 §3.7: after an operand, a name or "*" is an operator.
  let followsOperand = false;
  let startsAtRoot = false;

  const spellStep = (written: string | undefined, name: string): string => {
    // A bare "*" matches the nodes of every module, so it neither takes a prefix nor loses one.
    if (name === '*' && written === undefined) return name;
    const prefix = written === undefined ? inherited : prefixes.ofName(written);
    const isImplied = encoding === 'json' && prefix === inherited && name !== '*' && !startsAtRoot;
    inherited = prefix;
    return prefix === undefined || isImplied ? name : `${prefix}:${name}`;
  };

  const spellToken = (
    token: string,
    { literal, lead, prefix, name, trail }: Partial<Record<string, string>>,
  ): string => {
    const isOperator = name ? followsOperand && !prefix && !lead : /^[-+=!<>|,]$/.test(token);
    if (isOperator) inherited = outer.at(-1);
    if (token.endsWith('(') || token === '[') {
      if (!literal) outer.push(inherited);
    } else if (token === ')' || token === ']') inherited = outer.pop();
    const isSlash = token === '/' || token === '//';
    const spelt = literal
      ? literal.replace(
          QUALIFIED_LITERAL,
          (_, mark, own, local) => `${mark}${prefixes.ofLiteral(own, local)}:${local}${mark}`,
        )
      : !name || isOperator
        ? token
        : lead || trail
          ? `${lead ?? ''}${prefix ? `${prefixes.ofName(prefix)}:` : ''}${name}${trail ?? ''}`
          : spellStep(prefix, name);
    startsAtRoot = isSlash && !followsOperand;
    followsOperand = !isOperator && !isSlash && !trail && token !== '(' && token !== '[';
    return spelt;
  };

  return text.replace(TOKEN, (token, ...details) => spellToken(token, details.at(-1)));
}
