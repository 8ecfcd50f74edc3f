import { Client, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { Etcd, freePorts } from '../../dev/lab/etcd.ts';
import { runMember, SECRET } from '../../dev/lab/members.ts';
import { homeOf } from '../../src/cluster/rendezvous.ts';
import { atEnd, scratch, testGateway } from './gateway.ts';

export async function testEtcd(...given) {
  const etcd = await Etcd.launch(...given);
  atEnd(() => etcd.dispose());
  return etcd;
}

/** A member in this process. */
export async function testMember(etcd, flags = {}, environment = {}) {
  const [port] = await freePorts(1);
  return testGateway(
    { port: String(port), etcd: etcd.urls.join(), 'advertise-url': `http://127.0.0.1:${port}`, ...flags },
    { OFGATE_SECRET: SECRET, ...environment },
  );
}

/** A member in a process of its own. */
export async function memberProcess(etcd, flags?, environment?) {
  const program = await runMember(etcd.urls, scratch(), flags, [], environment);
  atEnd(() => program.stop('SIGKILL'));
  return Object.assign(new Client(program.ready), program);
}

const OWNER = 'netconf-node-topology:clustered-connection-status';

export const ownerOf = async (member, id) =>
  (await member.get(nodeUrl(id))).json['network-topology:node'][0][OWNER]?.['netconf-master-node'];

/** The owners' URLs of the nodes that are connected, by their ids. */
export async function ownersAt(member) {
  const { json } = await member.get(`${TOPOLOGY}/node?fields=connection-status;clustered-connection-status`);
  const connected = (json?.['network-topology:node'] ?? []).filter(
    (node) => node['netconf-node-topology:connection-status'] === 'connected',
  );
  return Object.fromEntries(connected.map((node) => [node['node-id'], node[OWNER]?.['netconf-master-node']]));
}

export const nodesFor = (ports, prefix = 'sw') =>
  ports.map((port, index) => ({
    'node-id': prefix + index,
    host: '127.0.0.1',
    port,
    'login-password-unencrypted': { username: 'admin', password: 'admin' },
  }));

/** An id that belongs at the first of those members. */
export const idAt = (prefix, ...members) =>
  Array.from({ length: 99 }, (_, index) => `${prefix}/${index}`).find(
    (id) =>
      homeOf(
        id,
        members.map(({ url }) => url),
      ) === members[0].url,
  );
