import { isIPv6 } from 'node:net';
import { walk } from '../../../data/tree/tree.ts';
import type { Interruptible } from '../../../runtime/interruptible.ts';
import { alterationsOf } from '../changes.ts';
import { type ConfigChange, refusal, shapeOf } from '../profile.ts';
import { TOP } from './entries.ts';

export const MAX_NAME_BYTES = 15;

interface ValueLimit {
  readonly shape: RegExp;
  isBrokenBy(text: string): boolean;
  readonly reason: string;
}

const matches =
  (pattern: RegExp) =>
  (text: string): boolean =>
    pattern.test(text);
const exceeds =
  (most: number) =>
  (text: string): boolean =>
    Number(text) > most;
export const isTooLong = (name: string): boolean => Buffer.byteLength(name) > MAX_NAME_BYTES;

export const MARKUP: ValueLimit = {
  shape: /./,
  isBrokenBy: matches(/[&<]|]]>/),
  reason: 'Open vSwitch does not escape &, < or ]]> in its replies, and could never be read or edited again',
};

export const BAD_BRIDGE_NAME: ValueLimit = {
  shape: /switch\/id$/,
  isBrokenBy: matches(/[:/]/),
  reason: 'a bridge name with : or / crashes or hangs Open vSwitch',
};

const VALUE_LIMITS: readonly ValueLimit[] = [
  MARKUP,
  { shape: /(?<!flow-table\/name)$/, isBrokenBy: matches(/^\s*$/), reason: 'an empty value can crash Open vSwitch' },
  {
    shape: /(?<!certificate\/certificate|key-data)$/,
    isBrokenBy: matches(/^\s|\s$|[\t\n\r]/),
    reason: 'Open vSwitch does not keep a line break, a tab, or a space at either end',
  },
  BAD_BRIDGE_NAME,
  {
    shape: /(switch\/id|port\/name)$/,
    isBrokenBy: isTooLong,
    reason: `the name of a port or a bridge is that of an interface, and has at most ${MAX_NAME_BYTES} bytes`,
  },
  { shape: /datapath-id$/, isBrokenBy: matches(/^[0:]+$/), reason: 'Open vSwitch takes a random id in place of zero' },
  { shape: /\/enabled$/, isBrokenBy: matches(/^false$/), reason: 'Open vSwitch ignores enabled' },
  { shape: /add?ress$/, isBrokenBy: matches(/%/), reason: 'Open vSwitch takes no zone in an address' },
  { shape: /local-ip-address$/, isBrokenBy: isIPv6, reason: 'Open vSwitch takes only an IPv4 address to dial from' },
  { shape: /advertised\/rate$/, isBrokenBy: matches(/^(100Gb|1Tb|other)$/), reason: 'Open vSwitch ignores this rate' },
  { shape: /\/vni$/, isBrokenBy: exceeds(2 ** 24 - 1), reason: 'a VNI has 24 bits, so it is at most 16777215' },
  { shape: /queue\/id$/, isBrokenBy: exceeds(2 ** 32 - 1), reason: 'Open vSwitch has queue ids up to 4294967295' },
  { shape: /\/table-id$/, isBrokenBy: exceeds(254), reason: 'Open vSwitch has flow tables up to 254' },
  {
    shape: /certificate\/certificate$|key-data$/,
    isBrokenBy: matches(/-----/),
    reason: 'Open vSwitch adds the BEGIN and END lines of PEM itself; give only the base64 between them',
  },
];

/** Refuses values that the model allows and Open vSwitch cannot hold. */
export function* checkValues(change: ConfigChange): Interruptible {
  for (const { path, after } of yield* alterationsOf(change)) {
    yield;
    if (!after || path[0]?.node.name !== TOP) continue;
    for (const [{ value }, at] of walk(after, path)) {
      yield;
      const shape = shapeOf(at);
      const broken = value && VALUE_LIMITS.find((limit) => limit.shape.test(shape) && limit.isBrokenBy(value.text));
      if (broken) throw refusal(at, broken.reason);
    }
  }
}
