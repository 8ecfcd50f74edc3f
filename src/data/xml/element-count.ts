import { tooMany } from '../json/parser.ts';
import { MAX_BODY_ITEMS } from './scanner.ts';

/** Refuses a request that has too many elements, before any of them has been built. */
export function checkElementCount(xml: string): void {
  let count = 0;
  for (let at = xml.indexOf('<'); at >= 0; at = xml.indexOf('<', at + 1)) {
    if (xml[at + 1] !== '/' && ++count > MAX_BODY_ITEMS) throw tooMany('elements');
  }
}
