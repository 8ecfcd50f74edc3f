// YANG cannot say that two strings are one value, so the standard typedefs say it in their descriptions (RFC 6991,
// RFC 9911). The typedefs are therefore known here by name.

/** What a string means beyond its text. */
export type StringFormat =
  | 'ipv6-address'
  | 'ipv6-address-and-prefix'
  | 'ipv4-prefix'
  | 'ipv6-prefix'
  | 'hex'
  | 'name'
  | 'email-address'
  | 'date-and-time'
  | 'xpath';

const INET_TYPES: Readonly<Record<string, StringFormat>> = {
  'ipv6-address': 'ipv6-address',
  'ipv6-address-zoned': 'ipv6-address',
  'ipv6-address-and-prefix': 'ipv6-address-and-prefix',
  'ipv4-prefix': 'ipv4-prefix',
  'ipv6-prefix': 'ipv6-prefix',
  'domain-name': 'name',
  'email-address': 'email-address',
};

const YANG_TYPES: Readonly<Record<string, StringFormat>> = {
  'mac-address': 'hex',
  'phys-address': 'hex',
  'hex-string': 'hex',
  'hex-string-prefixed': 'hex',
  uuid: 'hex',
  'language-tag': 'name',
  'date-and-time': 'date-and-time',
  'xpath1.0': 'xpath',
};

const FORMATS: ReadonlyMap<string, StringFormat> = new Map(
  Object.entries({ 'inet-types': INET_TYPES, 'yang-types': YANG_TYPES }).flatMap(([module, typedefs]) =>
    Object.entries(typedefs).flatMap(([name, format]) =>
      ['ietf', 'openconfig'].map((author) => [`${author}-${module}:${name}`, format] as const),
    ),
  ),
);

export function formatOfTypedef(module: string, typedef: string): StringFormat | undefined {
  return FORMATS.get(`${module}:${typedef}`);
}

/** Undefined if the text is not of that format. An XPath expression has no form without its prefixes' meanings. */
export function canonicalString(format: StringFormat | undefined, text: string): string | undefined {
  switch (format) {
    case 'hex':
      return /^(?:0x)?[\da-fA-F:-]*$/.test(text) ? text.toLowerCase() : undefined;
    case 'name':
      return /^[\w.-]+$/.test(text) ? text.toLowerCase() : undefined;
    case 'email-address':
      return text.replace(/@[\w.-]+$/, (domain) => domain.toLowerCase());
    case 'ipv6-address':
      return canonicalIpv6(text, '%');
    case 'ipv6-address-and-prefix':
      return canonicalIpv6(text, '/');
    case 'ipv4-prefix':
    case 'ipv6-prefix':
      return canonicalPrefix(format, text, true);
    case 'date-and-time':
      return inUtc(text);
    default:
      return undefined;
  }
}

/** Whether a prefix has bits set beyond its length. Some models use the type for an interface's address. */
export function hasHostBits(format: StringFormat | undefined, text: string): boolean {
  if (format !== 'ipv4-prefix' && format !== 'ipv6-prefix') return false;
  return canonicalPrefix(format, text, true) !== canonicalPrefix(format, text, false);
}

/** What follows `separator` stays as it is: only the device can turn the name of a zone into its number. */
function canonicalIpv6(text: string, separator: string): string | undefined {
  const end = text.includes(separator) ? text.indexOf(separator) : text.length;
  const groups = parseIpv6(text.slice(0, end));
  return groups && formatIpv6(groups) + text.slice(end);
}

function canonicalPrefix(format: StringFormat, text: string, clearsHostBits: boolean): string | undefined {
  const [, address = '', digits] = /^([^/]+)\/(\d{1,3})$/.exec(text) ?? [];
  const [parts, width] = format === 'ipv4-prefix' ? [parseIpv4(address), 8] : [parseIpv6(address), 16];
  const length = Number(digits);
  if (!parts || length > parts.length * width) return undefined;
  const kept = parts.map((part, index) => {
    const hostBits = clearsHostBits ? Math.min(width, Math.max(0, (index + 1) * width - length)) : 0;
    return (part >> hostBits) << hostBits;
  });
  return `${width === 8 ? kept.join('.') : formatIpv6(kept)}/${length}`;
}

function parseIpv4(text: string): number[] | undefined {
  const octets = /^\d{1,3}(?:\.\d{1,3}){3}$/.test(text) ? text.split('.').map(Number) : undefined;
  return octets?.every((octet) => octet < 256) ? octets : undefined;
}

/** The eight groups of an address in any spelling of RFC 4291 §2.2. */
function parseIpv6(text: string): number[] | undefined {
  const lastAt = text.lastIndexOf(':') + 1;
  if (lastAt === 0) return undefined;
  const octets = parseIpv4(text.slice(lastAt));
  const halves = (octets ? `${text.slice(0, lastAt)}0:0` : text).split('::');
  const [head = [], tail = []] = halves.map((half) => (half === '' ? [] : half.split(':')));
  const omitted = 8 - head.length - tail.length;
  if (halves.length > 2 || (halves.length === 2 ? omitted < 1 : omitted !== 0)) return undefined;
  const written = [...head, ...Array<string>(omitted).fill('0'), ...tail];
  if (!written.every((group) => /^[\da-fA-F]{1,4}$/.test(group))) return undefined;
  const groups = written.map((group) => Number.parseInt(group, 16));
  const [a = 0, b = 0, c = 0, d = 0] = octets ?? [];
  return octets ? groups.toSpliced(6, 2, a * 256 + b, c * 256 + d) : groups;
}

/** RFC 5952 §4, and §5 for an IPv4-mapped address. */
function formatIpv6(groups: readonly number[]): string {
  let [start, longest, run] = [0, 0, 0];
  for (const [index, group] of groups.entries()) {
    run = group === 0 ? run + 1 : 0;
    if (run > longest) [start, longest] = [index + 1 - run, run];
  }
  if (start === 0 && longest === 5 && groups[5] === 0xffff)
    return `::ffff:${groups
      .slice(6)
      .map((group) => `${group >> 8}.${group & 255}`)
      .join('.')}`;
  const hex = groups.map((group) => group.toString(16));
  return longest < 2 ? hex.join(':') : `${hex.slice(0, start).join(':')}::${hex.slice(start + longest).join(':')}`;
}

/** The standard's form has the device's own offset, which the gateway cannot know. UTC serves as well for comparing. */
function inUtc(text: string): string | undefined {
  const [, minute, second, fraction = '', zone] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d)(:\d\d)(\.\d+)?(Z|[+-]\d\d:\d\d)$/.exec(text) ?? [];
  if (!zone) return undefined;
  // The seconds stay out of the sum, since `Date` knows no leap second and only three digits of a fraction.
  const shifted = zone === 'Z' || zone.endsWith('00:00') ? minute : new Date(minute + zone).toJSON()?.slice(0, -8);
  const digits = fraction.slice(0, [...fraction].findLastIndex((digit) => digit > '0') + 1);
  return shifted && `${shifted}${second}${digits}Z`;
}
