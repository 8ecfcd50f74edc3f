import { RE2JS } from 're2js';

const NAME_START = '\\p{L}_:';
const NAME_REST = '\\p{L}\\p{Nd}\\p{Mn}\\p{Mc}._:\\-\\xB7';

/** XSD's multi-character escapes, as the inside of a character class. The upper-case letter is the complement. */
const CLASS_ESCAPES: Readonly<Record<string, string>> = {
  d: '\\p{Nd}',
  s: ' \\t\\n\\r',
  w: '\\p{L}\\p{M}\\p{N}\\p{S}',
  i: NAME_START,
  c: NAME_REST,
};

const BLOCKS: Readonly<Record<string, string>> = {
  IsBasicLatin: '\\x00-\\x7F',
  'IsLatin-1Supplement': '\\x80-\\xFF',
  'IsLatinExtended-A': '\\u0100-\\u017F',
  'IsLatinExtended-B': '\\u0180-\\u024F',
  IsGreek: '\\u0370-\\u03FF',
  IsCyrillic: '\\u0400-\\u04FF',
};

/** A YANG `pattern`: an XML Schema regular expression, run on RE2 so that its time is linear in the text. */
export class Pattern {
  private engine: RE2JS | Error | undefined;

  constructor(
    readonly source: string,
    readonly inverted: boolean,
  ) {}

  /** Why it cannot be evaluated, if so. */
  get fault(): string | undefined {
    const engine = this.compiled();
    return engine instanceof Error ? engine.message : undefined;
  }

  /** A pattern that cannot be evaluated allows everything: the device still judges the value. */
  allows(text: string): boolean {
    const engine = this.compiled();
    return engine instanceof Error || engine.matches(text) !== this.inverted;
  }

  private compiled(): RE2JS | Error {
    try {
      this.engine ??= RE2JS.compile(new Translator(this.source).expression());
    } catch (error) {
      this.engine = error as Error;
    }
    return this.engine;
  }
}

/** The inside of a JavaScript character class, and whether RE2 reads it the same once code points are respelled. */
interface CharacterSet {
  readonly source: string;
  readonly simple: boolean;
}

class Translator {
  private readonly characters: string[];
  private at = 0;

  constructor(source: string) {
    // XSD has no anchors, but authors who write them around a pattern mean them as such.
    const anchored = source.startsWith('^');
    this.characters = [...(anchored ? source.slice(1).replace(/(?<!\\)\$$/, '') : source)];
  }

  expression(): string {
    let out = '';
    while (this.at < this.characters.length) {
      const character = this.take();
      if (character === '[') out += forRe2(this.characterClass());
      else if (character === '\\') out += forRe2(this.escape());
      else if (character === '.') out += '[^\\n\\r]';
      else if (character === '^' || character === '$') out += `\\${character}`;
      else out += character === '(' && this.characters[this.at] !== '?' ? '(?:' : character;
    }
    return out;
  }

  private characterClass(): CharacterSet {
    const negated = this.characters[this.at] === '^';
    if (negated) this.at++;
    let source = negated ? '^' : '';
    let simple = true;
    let afterSingle = false;
    for (let character = this.take(); character !== ']'; character = this.take()) {
      if (character === '-' && this.characters[this.at] === '[') {
        this.at++;
        const removed = this.characterClass();
        if (this.take() !== ']') throw new Error('a class subtraction must end its class');
        return { source: `[${source}]--[${removed.source}]`, simple: false };
      }
      if (character === '-' && afterSingle && this.characters[this.at] !== ']') {
        const last = this.take();
        source += `-${last === '\\' ? this.escape().source : literal(last)}`;
        afterSingle = false;
        continue;
      }
      const item = character === '\\' ? this.escape() : { source: literal(character), simple: true };
      source += item.source;
      simple &&= item.simple;
      afterSingle = /^\\u\{\w+\}$/.test(item.source);
    }
    return { source, simple };
  }

  private escape(): CharacterSet {
    const letter = this.take();
    const lower = letter.toLowerCase();
    const set = lower === 'p' ? this.property() : CLASS_ESCAPES[lower];
    if (set === undefined) return { source: literal({ n: '\n', r: '\r', t: '\t' }[letter] ?? letter), simple: true };
    return letter === lower ? { source: set, simple: true } : { source: `[^${set}]`, simple: false };
  }

  private property(): string {
    const end = this.characters.indexOf('}', this.at);
    if (this.take() !== '{' || end < 0) throw new Error('\\p needs a name in braces');
    const name = this.characters.slice(this.at, end).join('');
    this.at = end + 1;
    const set = name.startsWith('Is') ? BLOCKS[name] : `\\p{${name}}`;
    if (set === undefined) throw new Error(`the Unicode block ${name} is not supported`);
    return set;
  }

  private take(): string {
    const character = this.characters[this.at++];
    if (character === undefined) throw new Error('the pattern ends inside a class or an escape');
    return character;
  }
}

function literal(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

const listedSets = new Map<string, string>();

function forRe2({ source, simple }: CharacterSet): string {
  if (simple) return `[${source.replace(/\\u(?:\{(\w+)\}|(\w{4}))/g, '\\x{$1$2}')}]`;
  if (/^\[\^[^[\]]*\]$/.test(source)) return forRe2({ source: source.slice(1, -1), simple: true });
  const listed = listedSets.get(source) ?? listCodePoints(source);
  listedSets.set(source, listed);
  return listed;
}

/** RE2 has no nested classes or subtraction, so such a class is spelled out as ranges. */
function listCodePoints(source: string): string {
  const member = new RegExp(`[${source}]`, 'v');
  let ranges = '';
  let start = -1;
  for (let code = 0; code <= 0x110000; code++) {
    const inside = code < 0x110000 && member.test(String.fromCodePoint(code));
    if (inside && start < 0) start = code;
    if (!inside && start >= 0) {
      ranges += `\\x{${start.toString(16)}}-\\x{${(code - 1).toString(16)}}`;
      start = -1;
    }
  }
  return ranges === '' ? '[^\\x00-\\x{10FFFF}]' : `[${ranges}]`;
}
