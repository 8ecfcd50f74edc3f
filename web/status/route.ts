const NODE = 'node';

export function linkTo(id: string): string {
  return `#${NODE}=${encodeURIComponent(id)}`;
}

/** The node that the address names; with none, the page shows the list. */
export function routedNode(): string | undefined {
  // Only a form writes a space as "+".
  return new URLSearchParams(location.hash.slice(1).replaceAll('+', '%2B')).get(NODE) || undefined;
}
