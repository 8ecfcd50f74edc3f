import { BlockList, isIP } from 'node:net';
import type { SchemaNode } from '../../yang/schema.ts';

// The string types of RFC 6991 have canonical forms that only their descriptions give, and a device may store those.

const HEX_GROUPS = /^[\da-f]+(?:[:.-][\da-f]+)+$/i;
const DATE_AND_TIME = /^\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d)$/;
const CASELESS_TYPE = /(?:^|:)(?:domain-name|host|host-name|uri)$/;

/** Whether a device that was given the one text for that leaf, and shows the other, has kept the value. */
export function isRespelling(node: SchemaNode, given: string, shown: string): boolean {
  // Devices trim strings, and fold base64 their own way.
  const [a, b] = [given, shown].map((text) => text.replace(/\s+/g, '')) as [string, string];
  if (a === b) return true;
  if (DATE_AND_TIME.test(a)) return Date.parse(a) === Date.parse(b);
  const isCaseless = HEX_GROUPS.test(a) || ('typeName' in node && CASELESS_TYPE.test(node.typeName));
  return (isCaseless && a.toLowerCase() === b.toLowerCase()) || isSameNetwork(a, b);
}

/** Whether a device could show that text, as a key, in another spelling. */
export function mayBeRespelled(node: SchemaNode, text: string): boolean {
  return /[:/]|^\s|\s$/.test(text) || (text !== text.toLowerCase() && isRespelling(node, text, text.toLowerCase()));
}

/** Compares two addresses, or two prefixes without the bits that lie beyond their length. */
function isSameNetwork(a: string, b: string): boolean {
  const [[address = '', length], [other = '', otherLength]] = [a.split('/'), b.split('/')];
  const version = isIP(address);
  const most = version === 4 ? 32 : 128;
  const bits = Number(length ?? most);
  if (version === 0 || version !== isIP(other) || length !== otherLength || !(bits >= 0 && bits <= most)) return false;
  const [network, family] = [new BlockList(), version === 4 ? ('ipv4' as const) : ('ipv6' as const)];
  network.addSubnet(address, Math.trunc(bits), family);
  return network.check(other, family);
}
