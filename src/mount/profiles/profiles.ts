import { LINC } from './linc.ts';
import { OPEN_VSWITCH } from './ovs.ts';
import { type Profile, STANDARD, type Traits, XSD } from './profile.ts';
import { XDPD_SWITCH } from './xdpd.ts';

const PROFILES: readonly Profile[] = [XDPD_SWITCH, LINC, OPEN_VSWITCH, XSD, STANDARD];

/** Undefined for `auto`. */
export function profileNamed(name: string): Profile | undefined {
  return PROFILES.find((profile) => profile.name === name);
}

export function recognise(traits: Traits): Profile {
  return PROFILES.find((profile) => profile.recognises(traits)) ?? STANDARD;
}
