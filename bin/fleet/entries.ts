import { quote, suggest } from '../../src/runtime/suggest.ts';

/** The credential or jump host with this name. `what` says which, for the error. */
export function entryNamed<Entry extends { readonly name: string }>(
  entries: readonly Entry[],
  wanted: string,
  what: string,
): Entry {
  const found = entries.find(({ name }) => name === wanted);
  if (found) return found;
  throw new Error(
    `there is no ${what} ${quote(wanted)}${suggest(
      wanted,
      entries.map(({ name }) => name),
    )}`,
  );
}
