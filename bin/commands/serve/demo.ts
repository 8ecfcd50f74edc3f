import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serveHttp } from '../../../routes/server.ts';
import type { Datastore } from '../../../src/data/datastore.ts';
import { dataOf } from '../../../src/data/json/syntax.ts';
import { readTree } from '../../../src/data/read/readable.ts';
import type { Edit } from '../../../src/data/tree/edit.ts';
import { find, textOf } from '../../../src/data/tree/tree.ts';
import { type RunningGateway, startGateway } from '../../../src/gateway/gateway.ts';
import type { Settings } from '../../../src/gateway/settings-schema.ts';
import { nodePath } from '../../../src/inventory/model.ts';
import type { Log } from '../../../src/runtime/log.ts';
import { ofConfigModel } from '../../../src/simulator/of-config/model.ts';
import { SIMULATOR_LOGIN, startSimulator } from '../../../src/simulator/simulator.ts';
import type { SchemaNode } from '../../../src/yang/schema.ts';

const HOST = '127.0.0.1';
const SWITCHES = ['sw1', 'sw2', 'sw3'];
/** The switches start with the first two. A rollout to any address but these finds no controller, and stops. */
const CONTROLLERS_UP = ['192.0.2.10', '192.0.2.11', '192.0.2.20'];
const PORTS = 48;
const FLAP_MILLIS = 4000;

/** A gateway in a throw-away data directory, with simulated switches mounted and connected. */
export async function startDemo(settings: Settings, log: Log): Promise<RunningGateway & { readonly guide: string }> {
  const cleanUps: (() => Promise<void>)[] = [];
  const stop = async (): Promise<void> => {
    for (const cleanUp of cleanUps) await cleanUp();
  };
  try {
    const directory = await mkdtemp(join(tmpdir(), 'ofgate-demo-'));
    cleanUps.unshift(() => rm(directory, { recursive: true, force: true }));
    const model = await ofConfigModel(PORTS, CONTROLLERS_UP);
    const simulator = await startSimulator({
      model,
      host: HOST,
      port: 0,
      count: SWITCHES.length,
      target: 'candidate',
      tcp: false,
      flapMillis: FLAP_MILLIS,
    });
    cleanUps.unshift(simulator.close);
    // The demo never joins a cluster: its nodes would stay in etcd, and it would take over a share of the real devices.
    const own = { 'data-dir': directory, etcd: undefined, 'advertise-url': undefined };
    const gateway = await startGateway({ ...settings, ...own }, log, serveHttp);
    const reload: RunningGateway['reload'] = (read) => gateway.reload(async () => ({ ...(await read()), ...own }));
    cleanUps.unshift(gateway.stop);
    await mountAll(gateway.own, simulator.ports);
    return { ...gateway, reload, stop, guide: guideTo(gateway.url, settings, simulator.ports) };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function mountAll(own: Datastore, ports: readonly number[]): Promise<void> {
  const edits = SWITCHES.map((id, index): Edit => {
    const path = nodePath(own.schema, id);
    const node = { 'node-id': id, host: HOST, port: ports[index], 'login-password-unencrypted': SIMULATOR_LOGIN };
    return { operation: 'create', path, data: dataOf(own.schema, path.at(-1)?.node as SchemaNode, node) };
  });
  await own.edit(edits);
  for (const { path } of edits) {
    for (;;) {
      const node = find(await readTree(own, 'all', undefined), path);
      if (textOf(node, 'connection-status') === 'connected') break;
      const failure = textOf(node, 'connected-message');
      if (failure) throw new Error(`a simulated switch could not be mounted: ${failure}`);
      await sleep(20);
    }
  }
}

function guideTo(url: string, settings: Settings, ports: readonly number[]): string {
  const password =
    settings['admin-password'] === undefined
      ? ':admin'
      : process.env.OFGATE_ADMIN_PASSWORD
        ? ':"$OFGATE_ADMIN_PASSWORD"'
        : '';
  const curl = `curl -u admin${password}`;
  const topology = `${url}/rests/data/network-topology:network-topology/topology=topology-netconf`;
  const root = `${topology}/node=sw1/yang-ext:mount/of-config1.1.1:capable-switch`;
  return `
${SWITCHES.map((id, index) => `${id} (SSH port ${ports[index]})`).join(', ')} are mounted. Nothing is kept after Ctrl-C.
The status page is at ${url}/ (log in as admin${settings['admin-password'] === undefined ? ', password admin' : ''}).

# The switches and their status
${curl} '${topology}?fields=node(connection-status)'

# The state of every port of sw1
${curl} '${root}/resources?fields=port(state/oper-state)'

# Shut port eth1/3
${curl} -i -X PUT -H 'Content-Type: application/json' -d '{"admin-state":"down"}' '${root}/resources/port=eth1%2F3/configuration/admin-state'

# See that it went down, in XML
${curl} -H 'Accept: application/xml' '${root}/resources/port=eth1%2F3/state'

# Follow the events of all three, for a moment; a port flaps every few seconds
${curl} -sN '${url}/rests/streams/json/nodes' | head -n 10
`;
}
