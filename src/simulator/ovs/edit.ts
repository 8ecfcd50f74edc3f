import { flatten, type Item } from './document.ts';
import { create, remove } from './nodes.ts';
import type { OvsState } from './state.ts';
import { ovsError, Transaction } from './transaction.ts';

/** The server makes one pass over the edit for each of these, and a last one for the default operation. */
const PASSES = ['delete', 'remove', 'replace', 'create', 'merge'];

/** Makes an edit in one transaction. `shown` is the configuration as `get-config` had it before. */
export function applyEdit(state: OvsState, shown: readonly Item[], edit: readonly Item[], byDefault: string): void {
  const transaction = new Transaction(state);
  const present = new Map(flatten(shown).map((item) => [item.address, item]));
  const marked = markedIn(edit, byDefault);
  for (const { operation, address, name } of marked) {
    if (operation === 'delete' && !present.has(address)) throw ovsError('data-missing', `that ${name} does not exist`);
    if (operation === 'create' && present.has(address)) throw ovsError('data-exists', `that ${name} exists already`);
  }
  const done = new Set<Item>();
  const pending = (items: readonly Item[]): Item[] =>
    items.filter((item) => !done.has(item)).map((item) => ({ ...item, children: pending(item.children) }));
  const drop = ({ address }: Item): void => {
    const old = present.get(address);
    if (!old) return;
    remove(transaction, old);
    for (const gone of flatten([old])) present.delete(gone.address);
  };
  const replace = (item: Item): void => {
    drop(item);
    create(transaction, item);
    for (const made of flatten([item])) present.set(made.address, made);
  };
  const merge = (item: Item): void => {
    if (!present.has(item.address) || item.text !== '') replace(item);
    else item.children.forEach(merge);
  };
  for (const pass of PASSES) {
    for (const item of marked.filter(({ operation }) => operation === pass)) {
      pending([item]).forEach(pass === 'merge' ? merge : isRemoval(pass) ? drop : replace);
      done.add(item);
    }
  }
  if (byDefault !== 'none') pending(edit).forEach(byDefault === 'replace' ? replace : merge);
  transaction.commit();
}

/** The items that get a turn of their own, in document order. What is inside a node that is written whole gets none. */
function markedIn(items: readonly Item[], inherited: string): Item[] {
  return items.flatMap((item) => {
    const { operation = inherited } = item;
    if (item.operation !== undefined && !PASSES.includes(operation))
      throw ovsError('bad-attribute', 'there is no such operation');
    const isWhole = inherited !== 'merge' && inherited !== 'none';
    if (isWhole && isRemoval(operation) !== isRemoval(inherited))
      throw ovsError('operation-failed', `${operation} cannot be inside ${inherited}`);
    const below = markedIn(item.children, isWhole ? inherited : operation);
    return isWhole || operation === inherited ? below : [item, ...below];
  });
}

function isRemoval(operation: string): boolean {
  return operation === 'delete' || operation === 'remove';
}
