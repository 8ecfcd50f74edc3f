import { type Interruptible, runAtOnce, shouldYield } from '../runtime/interruptible.ts';

/** One YANG statement (RFC 7950 §6.3). */
export interface Statement {
  readonly keyword: string;
  /** Empty for a statement that has none. */
  readonly argument: string;
  readonly children: readonly Statement[];
  readonly parent: Statement | undefined;
  readonly file: string;
  readonly line: number;
  /** What `argument` cannot show: that the statement had none, or that it had an escape which YANG lacks. */
  readonly spelling?: 'absent' | 'unknown-escape' | undefined;
}

export interface SourceLocation {
  readonly file: string;
  readonly line: number;
}

/** A fault in YANG text. */
export class YangError extends Error {
  readonly location: SourceLocation;

  constructor(location: SourceLocation, message: string) {
    super(message);
    this.location = { file: location.file, line: location.line };
  }
}

type OpenStatement = Statement & { children: readonly Statement[] };

const NO_CHILDREN: readonly Statement[] = [];
const VERSIONS = new WeakMap<Statement, boolean>();
const MAX_NESTING = 200;
const TAB_WIDTH = 8;
const KEYWORD = /(?:[A-Za-z_][\w.-]*:)?[A-Za-z_][\w.-]*/y;
const UNQUOTED = /[^\s;{}]+/y;
const QUOTE_OR_ESCAPE = /["\\]/g;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', '"': '"', '\\': '\\' };

/** Parses the one `module` or `submodule` in `text`. `file` names it in faults. */
export function parseYang(text: string, file: string): Statement {
  return runAtOnce(parsing(text, file));
}

/** `parseYang` as an interruptible computation. */
export function parsing(text: string, file: string): Interruptible<Statement> {
  const unmarked = text.startsWith('\uFEFF') ? text.slice(1) : text;
  return new Parser(/\r(?!\n)/.test(unmarked) ? unmarked.replace(/\r\n?/g, '\n') : unmarked, file).document();
}

export function child(statement: Statement, keyword: string): Statement | undefined {
  return statement.children.find((candidate) => candidate.keyword === keyword);
}

export function childrenOf(statement: Statement, keyword: string): Statement[] {
  return statement.children.filter((candidate) => candidate.keyword === keyword);
}

export function argumentOf(statement: Statement, keyword: string): string | undefined {
  return child(statement, keyword)?.argument;
}

export function rootOf(statement: Statement): Statement {
  let root = statement;
  while (root.parent) root = root.parent;
  return root;
}

/** Whether the file that has `statement` is written in YANG 1.1, and not 1.0. */
export function isYang11(statement: Statement): boolean {
  const root = rootOf(statement);
  const known = VERSIONS.get(root) ?? argumentOf(root, 'yang-version') === '1.1';
  VERSIONS.set(root, known);
  return known;
}

/** The newest revision date of a module or submodule, or '' if it has none. */
export function revisionOf(root: Statement): string {
  return childrenOf(root, 'revision').reduce((newest, { argument }) => (argument > newest ? argument : newest), '');
}

class Parser {
  private at = 0;
  private line = 1;
  private lineStart = 0;
  private nextBreak: number;
  private spelling: Statement['spelling'];
  /** One string for each keyword, where a large module would otherwise hold a million copies. */
  private readonly keywords = new Map<string, string>();

  constructor(
    private readonly text: string,
    private readonly file: string,
  ) {
    this.nextBreak = text.indexOf('\n');
  }

  *document(): Interruptible<Statement> {
    this.skipSpace();
    if (!/^(sub)?module\b/.test(this.text.slice(this.at, this.at + 10))) {
      throw this.fault('expected "module" or "submodule"');
    }
    const root = this.statement(undefined);
    const open: { statement: OpenStatement; firstChild: number }[] = [];
    // Children wait here until their parent's "}", so that each list is allocated once and at its exact size.
    const pending: Statement[] = [];
    if (this.opensBlock(root)) open.push({ statement: root, firstChild: 0 });
    for (let block = open.at(-1); block; block = open.at(-1)) {
      const { statement, firstChild } = block;
      if (this.text[this.at] === '}') {
        this.step();
        statement.children = pending.splice(firstChild);
        open.pop();
        continue;
      }
      if (this.at >= this.text.length)
        throw new YangError(statement, `the "{" of ${statement.keyword} is never closed`);
      if (open.length > MAX_NESTING) throw this.fault(`statements nest deeper than ${MAX_NESTING} levels`);
      const next = this.statement(statement);
      pending.push(next);
      if (this.opensBlock(next)) open.push({ statement: next, firstChild: pending.length });
      if (shouldYield()) yield;
    }
    if (this.at < this.text.length) throw this.fault(`text follows the end of ${root.keyword} ${root.argument}`);
    return root;
  }

  private statement(parent: Statement | undefined): OpenStatement {
    const line = this.currentLine();
    const word = this.match(KEYWORD);
    if (word === undefined) throw this.fault(`expected a keyword, found ${this.found()}`);
    const keyword = this.keywords.get(word) ?? word;
    this.keywords.set(keyword, keyword);
    this.skipSpace();
    this.spelling = undefined;
    const argument = this.argument();
    return { keyword, argument, children: NO_CHILDREN, parent, file: this.file, line, spelling: this.spelling };
  }

  private opensBlock({ keyword }: Statement): boolean {
    const next = this.text[this.at];
    if (next !== ';' && next !== '{') throw this.fault(`expected ";" or "{" after ${keyword}, found ${this.found()}`);
    this.step();
    return next === '{';
  }

  private argument(): string {
    if (!this.atQuote()) {
      let word = this.match(UNQUOTED) ?? '';
      // A comment ends an unquoted string (§6.1.3), but the "//" of an unquoted URL starts no comment.
      const comment = word.includes('://') ? -1 : word.search(/\/[/*]/);
      if (comment > 0) {
        this.at -= word.length - comment;
        word = word.slice(0, comment);
      }
      if (word === '') this.spelling = 'absent';
      this.skipSpace();
      return word;
    }
    let value = this.quoted();
    while (this.text[this.at] === '+') {
      this.step();
      if (!this.atQuote()) throw this.fault(`expected a quoted string after "+", found ${this.found()}`);
      value += this.quoted();
    }
    return value;
  }

  private quoted(): string {
    const single = this.text[this.at] === "'";
    const end = single ? this.text.indexOf("'", this.at + 1) : this.closingDoubleQuote();
    if (end < 0) throw this.fault('this string is never closed');
    let value = this.text.slice(this.at + 1, end);
    if (value.includes('\r')) value = value.replaceAll('\r\n', '\n');
    if (!single) {
      if (value.includes('\n')) value = unindent(value, this.column() + 1);
      if (value.includes('\\')) value = value.replace(/\\(.)/gs, (all, letter: string) => this.unescape(all, letter));
    }
    this.at = end;
    this.step();
    return value;
  }

  /** Vendors write "\d" in patterns, so an unknown escape keeps its backslash, as in YANG 1.0. */
  private unescape(written: string, letter: string): string {
    const meant = ESCAPES[letter];
    if (meant === undefined) this.spelling = 'unknown-escape';
    return meant ?? written;
  }

  private closingDoubleQuote(): number {
    QUOTE_OR_ESCAPE.lastIndex = this.at + 1;
    while (QUOTE_OR_ESCAPE.test(this.text)) {
      if (this.text[QUOTE_OR_ESCAPE.lastIndex - 1] === '"') return QUOTE_OR_ESCAPE.lastIndex - 1;
      QUOTE_OR_ESCAPE.lastIndex++;
    }
    return -1;
  }

  private column(): number {
    this.currentLine();
    let column = 0;
    for (let i = this.lineStart; i < this.at; i++) column += this.text[i] === '\t' ? TAB_WIDTH : 1;
    return column;
  }

  private atQuote(): boolean {
    return this.text[this.at] === '"' || this.text[this.at] === "'";
  }

  private step(): void {
    this.at++;
    this.skipSpace();
  }

  private skipSpace(): void {
    for (;;) {
      const code = this.text.charCodeAt(this.at);
      if (code === 0x20 || code === 0x0a || code === 0x09 || code === 0x0d) this.at++;
      else if (code !== 0x2f) return;
      else if (this.text.startsWith('//', this.at)) {
        const end = this.text.indexOf('\n', this.at);
        this.at = end < 0 ? this.text.length : end;
      } else if (this.text.startsWith('/*', this.at)) {
        const end = this.text.indexOf('*/', this.at + 2);
        if (end < 0) throw this.fault('this comment is never closed');
        this.at = end + 2;
      } else return;
    }
  }

  private match(token: RegExp): string | undefined {
    token.lastIndex = this.at;
    if (!token.test(this.text)) return undefined;
    const found = this.text.slice(this.at, token.lastIndex);
    this.at = token.lastIndex;
    return found;
  }

  private currentLine(): number {
    while (this.nextBreak >= 0 && this.nextBreak < this.at) {
      this.line++;
      this.lineStart = this.nextBreak + 1;
      this.nextBreak = this.text.indexOf('\n', this.lineStart);
    }
    return this.line;
  }

  private found(): string {
    const code = this.text.codePointAt(this.at);
    if (code === undefined) return 'the end of the file';
    // Named by its code, since a no-break space pasted from a document looks like any other space.
    return code > 0x7e
      ? `the character U+${code.toString(16).toUpperCase().padStart(4, '0')}`
      : JSON.stringify(this.text[this.at]);
  }

  private fault(message: string): YangError {
    return new YangError({ file: this.file, line: this.currentLine() }, message);
  }
}

/** RFC 7950 §6.1.3: drops the layout of a double-quoted string that spans lines. */
function unindent(value: string, indent: number): string {
  const lines = value.split('\n');
  return lines
    .map((line, index) => {
      let start = 0;
      let width = 0;
      while (index > 0 && width < indent && (line[start] === ' ' || line[start] === '\t')) {
        width += line[start++] === '\t' ? TAB_WIDTH : 1;
      }
      const kept = ' '.repeat(Math.max(0, width - indent)) + line.slice(start);
      return index < lines.length - 1 ? kept.trimEnd() : kept;
    })
    .join('\n');
}
