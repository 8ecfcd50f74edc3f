import { mergeTrees } from '../data/edit.ts';
import { dataOf } from '../data/json/syntax.ts';
import { type DataNode, textOf } from '../data/tree.ts';
import { printable } from '../data/xml/escape.ts';
import type { AdvertisedModule } from '../mount/discovery.ts';
import type { Connected, MountStatus } from '../mount/mount.ts';
import { fingerprint } from '../netconf/host-keys.ts';
import type { Schema } from '../yang/schema.ts';
import { connectionOf } from './model.ts';

/** A node with its operational leaves, in the shape that it was written in. */
export function withState(schema: Schema, entry: DataNode, state: MountStatus): DataNode {
  const connected = state.status === 'connected' ? state.connected : undefined;
  const leaves = {
    'connection-status': state.status,
    ...(state.status === 'connected'
      ? sessionState(state.connected)
      : { 'connected-message': state.message && printable(state.message) }),
  };
  return mergeTrees(
    entry,
    dataOf(schema, entry.schema, {
      'node-id': textOf(entry, 'node-id'),
      'active-profile': connected?.profile.name,
      'host-key-fingerprint': connected?.ssh && fingerprint(connected.ssh.hostKey),
      ...(connectionOf(entry) === entry ? leaves : { 'netconf-node': leaves }),
    }),
  );
}

function sessionState({ hello, ssh, inventory, modules }: Connected): object {
  const available = [
    ...inventory.capabilities,
    ...modules.available.map((module) => ({ capability: nameOf(module), origin: module.origin })),
  ];
  const parameters = ssh?.parameters;
  return {
    'session-id': hello.sessionId,
    'available-capabilities': {
      'available-capability': available.map(({ capability, origin }) => ({
        capability: printable(capability),
        'capability-origin': origin,
      })),
    },
    'unavailable-capabilities': {
      'unavailable-capability': modules.unavailable.map(({ module, reason, message }) => ({
        capability: printable(nameOf(module)),
        'failure-reason': reason,
        'failure-message': printable(message),
      })),
    },
    'negotiated-ssh-transport-parameters': parameters && {
      'host-key-alg': parameters.hostKeyAlgorithm,
      'key-exchange-alg': parameters.keyExchange,
      'encryption-alg': parameters.encryption,
      'mac-alg': parameters.mac || undefined,
    },
  };
}

/** As OpenDaylight prints a module. */
function nameOf({ namespace, revision, name }: AdvertisedModule): string {
  return `(${namespace}${revision && `?revision=${revision}`})${name}`;
}
