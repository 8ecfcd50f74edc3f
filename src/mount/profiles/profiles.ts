import type { ReplyHabits } from '../../netconf/client/reply-habits.ts';
import { HUAWEI_PARTS } from './huawei.ts';
import { JUNOS, JUNOS_VERDICTS } from './junos.ts';
import { LINC } from './linc.ts';
import { NETCONFD } from './netconfd.ts';
import { OPEN_VSWITCH } from './ovs/ovs.ts';
import { type DeviceTraits, type Profile, type ServerQuirks, STANDARD, XSD } from './profile.ts';
import { XDPD_SWITCH } from './xdpd.ts';

// A new vendor's quirks go into a file of their own in this folder, and that into one of these tables.

/** The first that recognises a device is its profile. */
const PROFILES: readonly Profile[] = [XDPD_SWITCH, LINC, OPEN_VSWITCH, XSD, JUNOS, STANDARD];
const SERVERS: readonly ServerQuirks[] = [NETCONFD];

/** Allowed for on every session, even before its profile is chosen, since a reply itself shows whose habit it has. */
export const REPLY_HABITS: ReplyHabits = { verdicts: JUNOS_VERDICTS, parts: HUAWEI_PARTS };

/** Undefined for `auto`. */
export function profileNamed(name: string): Profile | undefined {
  return PROFILES.find((profile) => profile.name === name);
}

export function recognise(traits: DeviceTraits): Profile {
  return PROFILES.find((profile) => profile.recognises(traits)) ?? STANDARD;
}

/** The quirks of the server that has sent this hello, if any are known. */
export function quirksOf(hello: readonly string[]): ServerQuirks | undefined {
  return SERVERS.find(({ announces }) => hello.some((capability) => announces.test(capability)));
}

/** What any profile says about that module. A schema is shared by devices, and compiled before a profile is chosen. */
export function secretsOf(module: string): readonly string[] {
  return PROFILES.flatMap(({ secrets }) => secrets?.[module] ?? []);
}
