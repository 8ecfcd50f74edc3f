import { Pattern } from '../../src/yang/pattern.ts';

const TOKEN = /\[(?:\\.|[^\]])+\]|\\p\{\w+\}|\\.|\{[\d,]+\}|./gu;
const REPEATS = { '?': '{0,1}', '*': '{0,}', '+': '{1,}' };
// ASCII, and beyond it one character of each kind that these patterns tell apart: letter, digit, other number, none.
const ALPHABET = [...Array.from({ length: 128 }, (_, code) => String.fromCharCode(code)), 'é', '٣', '²', '€'];

/** The start of an automaton for a pattern. A state reads one of `characters`, or nothing, and goes to `next`. */
function automaton(source) {
  const tokens = source.match(TOKEN);
  let count = 0;
  const state = (next, characters?) => ({ id: count++, next, characters });

  // Each of these returns a function from the state that follows a piece to the state that starts it.
  const alternatives = () => {
    const branches = [[]];
    for (let token = tokens.shift(); token && token !== ')'; token = tokens.shift()) {
      if (token === '|') branches.push([]);
      else branches.at(-1).push(repeated(token === '(' ? alternatives() : single(token)));
    }
    return (end) => state(branches.map((pieces) => pieces.reduceRight((next, piece) => piece(next), end)));
  };
  const single = (token) => {
    const pattern = new Pattern(token, false);
    if (pattern.fault) throw new Error(pattern.fault);
    const characters = new Set(ALPHABET.filter((character) => pattern.allows(character)));
    return (end) => state([end], characters);
  };
  const repeated = (piece) => {
    const [, min, max = min] = /^\{(\d+)(?:,(\d*))?\}$/.exec(REPEATS[tokens[0]] ?? tokens[0]) ?? [];
    if (min === undefined) return piece;
    tokens.shift();
    return (end) => {
      let start = state([end]);
      if (max === '') start.next.push(piece(start));
      for (let index = Number(min); index < Number(max); index++) start = state([piece(start), end]);
      for (let index = 0; index < Number(min); index++) start = piece(start);
      return start;
    };
  };
  return alternatives()(state([]));
}

function closure(states) {
  const reached = new Set(states);
  for (const { characters, next } of reached) if (!characters) for (const state of next) reached.add(state);
  return [...reached];
}

/** Whether two patterns allow exactly the same texts, found by walking their automata side by side. */
export function sameLanguage(first, second) {
  if (first === second) return true;
  const pairs = new Map();
  const visit = (pair) => pairs.set(pair.map((states) => states.map(({ id }) => id).sort()).join('/'), pair);
  const accepts = (states) => states.some(({ next }) => next.length === 0);
  const after = (states, character) =>
    closure(states.flatMap(({ characters, next }) => (characters?.has(character) ? next : [])));
  visit([first, second].map((source) => closure([automaton(source)])));
  for (const [a, b] of pairs.values()) {
    if (accepts(a) !== accepts(b)) return false;
    for (const character of ALPHABET) visit([after(a, character), after(b, character)]);
  }
  return true;
}
