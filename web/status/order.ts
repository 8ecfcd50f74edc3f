const NAMES = new Intl.Collator('en', { numeric: true });

/** As people count: eth1/2 comes before eth1/10. */
export function byId(a: { readonly id: string }, b: { readonly id: string }): number {
  return NAMES.compare(a.id, b.id);
}
