import { OF_OVS } from '../of-config-modules.ts';
import { type DeviceTraits, type Profile, STANDARD } from '../profile.ts';
import { express } from './edits.ts';
import { check } from './limits.ts';
import { checkPortNumbers } from './port-numbers.ts';
import { predict, WITHOUT_ID } from './prediction.ts';
import { whyRefused } from './rpcs.ts';
import { whatWasLost } from './side-effects.ts';

/** `ofc-server`, which translates OF-CONFIG into OVSDB. A bridge of Open vSwitch is a logical switch of the model. */
export const OPEN_VSWITCH: Profile = {
  ...STANDARD,
  name: 'ovs',
  recognises,
  namespace: OF_OVS.namespace,
  // OVSDB clients are not bound by NETCONF locks.
  locks: 'partial',
  // ofc-server validates an edit after making it, and finds fault with sound ones too. To roll back, as to commit, it
  // empties OVSDB and builds every bridge anew, without its flows and all else that the model lacks.
  rollbackDestroys: true,
  secrets: { [OF_OVS.name]: ['owned-certificate/private-key'] },
  withoutId: WITHOUT_ID,
  whyRefused,
  predict,
  check,
  checkState: checkPortNumbers,
  express,
  whatWasLost,
  tooSoon: /Modification of unknown port/,
  // A datapath id and a port's flags show only once ovs-vswitchd has caught up with OVSDB.
  readBackMillis: 3000,
};

function recognises({ schema, hello, has, probed }: DeviceTraits): boolean {
  const announces = (pattern: RegExp): boolean => hello.some((capability) => pattern.test(capability));
  // The hello tells even where the node has no schema, or overrides the capabilities.
  if (announces(/^urn:onf:config:yang\?.*revision=2015-02-11/) && announces(/:libnetconf:/)) return true;
  // Open vSwitch has its own revision of the model. Another server that only borrows the model does not offer both targets.
  return (
    schema.modules.get(OF_OVS.name)?.revision === OF_OVS.revision &&
    has('writable-running') &&
    (has('candidate') || probed !== undefined)
  );
}
