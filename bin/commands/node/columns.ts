import type { ListedNode } from '../../../src/client/index.ts';

// The columns that `node list -o csv` writes and `node import` reads.

export const SETTINGS = ['host', 'port', 'credential', 'via', 'description'] as const;
export type Setting = (typeof SETTINGS)[number];

/** Labels and columns with this prefix are the gateway's own, and an import passes them over. */
export const OWN = 'ofgate/';
const EXACT_LABEL = 'label:';
/** Every role can read labels. */
const SECRET =
  /passw|passphrase|secret|(private|api|auth|shared)key|(^|[-_.])(pass|pwd?|token|community|key|psk|md5)s?\d*($|[-_.])/i;

export type Column =
  | { readonly kind: 'id' | 'ignored' | 'secret' }
  | { readonly kind: 'setting'; readonly name: Setting }
  | { readonly kind: 'label'; readonly name: string };

/** What a heading stands for, in any letter case and with any spaces. After `label:` comes a label's exact name. */
export function columnOf(heading: string): Column {
  const written = heading.trim();
  if (written.toLowerCase().startsWith(EXACT_LABEL))
    return { kind: 'label', name: written.slice(EXACT_LABEL.length).trim() };
  const name = written.normalize().toLowerCase().replace(/\s+/g, '-');
  if (/^(node[-_]?)?id$/.test(name)) return { kind: 'id' };
  if (name.startsWith(OWN)) return { kind: 'ignored' };
  const setting = SETTINGS.find((each) => each === name);
  if (setting) return { kind: 'setting', name: setting };
  return SECRET.test(name) ? { kind: 'secret' } : { kind: 'label', name };
}

export function headingOf(label: string): string {
  const column = columnOf(label);
  return column.kind === 'label' && column.name === label ? label : EXACT_LABEL + label;
}

export function settingsOf({
  address = '',
  credential,
  via,
  description,
}: ListedNode): Record<Setting, string | undefined> {
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/s.exec(address) ?? [];
  return { host, port, credential, via, description };
}

/** The labels that users have set. */
export function labelsOf({ label = [] }: ListedNode): Map<string, string> {
  return new Map(label.flatMap(({ name, value = '' }) => (name.startsWith(OWN) ? [] : [[name, value]])));
}
