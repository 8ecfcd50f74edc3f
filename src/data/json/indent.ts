import { createScanner } from 'jsonc-parser';

const OPENING: ReadonlySet<string> = new Set('{[');
const CLOSING: ReadonlySet<string> = new Set('}]');

/** Valid JSON in pieces, laid out as `JSON.stringify` does with two spaces. Values stay as they were written. */
export function* indentedJson(json: string): Generator<string> {
  const scanner = createScanner(json, true);
  let [newLine, previous] = ['\n', ''];
  for (scanner.scan(); scanner.getTokenOffset() < json.length; scanner.scan()) {
    const token = json.slice(scanner.getTokenOffset(), scanner.getPosition());
    const [isFirst, isClosing] = [OPENING.has(previous), CLOSING.has(token)];
    if (isFirst) newLine += '  ';
    if (isClosing) newLine = newLine.slice(0, -2);
    // An empty object or array stays on one line.
    const gap = previous === ',' || isFirst !== isClosing ? newLine : previous === ':' ? ' ' : '';
    yield gap + token;
    previous = token;
  }
}
