const MAX_LISTED = 12;
const MAX_QUOTED = 80;

/** Someone else's text in a message: quoted, escaped and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}

export function listNames(names: readonly string[]): string {
  const more = names.length - MAX_LISTED;
  return names.slice(0, MAX_LISTED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** The end of a message about an unknown name: the name that was probably meant, or else those that exist. */
export function suggest(wrong: string, known: readonly string[]): string {
  if (known.length === 0) return '';
  let best: string | undefined;
  let least = Math.min(3, Math.ceil(wrong.length / 3) + 1);
  for (const name of known) {
    const distance = Math.abs(name.length - wrong.length) < least ? editDistance(wrong, name) : least;
    if (distance < least) [best, least] = [name, distance];
  }
  return best === undefined
    ? `; expected ${known.length > 1 ? 'one of ' : ''}${listNames(known)}`
    : `; did you mean "${best}"?`;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const changed = a[i]?.toLowerCase() === b[j]?.toLowerCase() ? 0 : 1;
      next.push(Math.min((row[j] ?? 0) + changed, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}
