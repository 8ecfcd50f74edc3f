const ENTITIES: ReadonlyMap<string, string> = new Map(
  Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }),
);
const REFERENCE = /&(#x[\da-fA-F]{1,30}|#\d{1,30}|[A-Za-z_]\w{0,30});/g;

/**
 * Decodes entity and character references, once. An unknown reference is kept if `lenient`; otherwise the result is
 * undefined.
 */
export function decodeReferences(text: string, lenient: boolean): string | undefined {
  if (!text.includes('&')) return text;
  let known = true;
  const decoded = text.replace(REFERENCE, (whole, name: string) => {
    const code = name.startsWith('#') ? Number(name.replace('#x', '0x').replace('#', '')) : 0;
    const character = code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES.get(name);
    known &&= character !== undefined;
    return character ?? whole;
  });
  return known || lenient ? decoded : undefined;
}
