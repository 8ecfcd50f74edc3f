import type { Interruptible } from '../../runtime/interruptible.ts';
import { alterationsOf, netEdits, valueOr } from './changes.ts';
import { OF_1_1_1, XDPD } from './of-config-modules.ts';
import { type ConfigChange, type Profile, refusal, STANDARD } from './profile.ts';

const RECREATE = 'delete the logical switch, and create it anew in a second request';

export const XDPD_SWITCH: Profile = {
  ...STANDARD,
  name: 'xdpd',
  recognises: ({ schema }) => schema.modules.has(XDPD.name),
  namespace: OF_1_1_1.namespace,
  check,
  *express(change) {
    return [yield* netEdits(change)];
  },
};

function* check(change: ConfigChange): Interruptible<string[]> {
  for (const { path, shape, before, after } of yield* alterationsOf(change)) {
    yield;
    const isFixed = /^logical-switches\/switch\/(datapath-id|controllers\/controller\/(ip-address|port))$/.test(shape);
    if (isFixed && valueOr(before, path) !== valueOr(after, path)) {
      throw refusal(path, `xDPd aborts if this is changed in place; ${RECREATE}`);
    }
    if (shape === 'logical-switches/switch/controllers/controller' && !after) {
      throw refusal(path, `xDPd does not remove a controller when it is told to; ${RECREATE}`);
    }
  }
  return [];
}
