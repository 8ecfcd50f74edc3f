import { connect } from 'node:net';
import ssh2 from 'ssh2';
import { nodeUrl } from '../../dev/lab/client.ts';
import { hostKeyFrom } from '../../src/netconf/transport/host-keys.ts';
import { SERVER_ALGORITHMS } from '../../src/netconf/transport/ssh-algorithms.ts';
import { rawPort } from './device.ts';

export const credentialUrl = (name) => `/rests/data/ofgate:credentials/credential=${name}`;
export const jumpHostUrl = (name) => `/rests/data/ofgate:jump-hosts/jump-host=${name}`;

export const putCredential = (gateway, name, leaves = {}) =>
  gateway.send('PUT', credentialUrl(name), { credential: [{ name, username: 'admin', ...leaves }] });
export const putJumpHost = (gateway, name, port, leaves = {}) =>
  gateway.send('PUT', jumpHostUrl(name), {
    'jump-host': [{ name, host: '127.0.0.1', port, credential: 'admin', ...leaves }],
  });

/** Leaves for `putNode`. The back-off outlasts any test, so only the gateway's own wake-up reconnects the node. */
export const using = (credential, via?) => ({
  'login-password-unencrypted': undefined,
  'ofgate:credential': credential,
  'ofgate:via': via,
  'min-backoff-millis': 65_000,
});

export const gatewayRpc = (gateway, name, input, headers?) =>
  gateway.send('POST', `/rests/operations/ofgate:${name}`, { input }, headers);
export const testLogin = async (gateway, ...node) =>
  (await gatewayRpc(gateway, 'test-login', { node })).json['ofgate:output'];
export const sessionOf = async (gateway, id) =>
  (await gateway.get(`${nodeUrl(id)}/session-id`)).json['netconf-node-topology:session-id'];

/** An SSH server on loopback that forwards to loopback, and records what it is asked for. */
export async function testBastion() {
  const bastion = { password: 'admin', seed: 'bastion', isDown: false, connections: 0, passwords: [], targets: [] };
  const serve = (client) => {
    client.on('error', () => {});
    client.on('authentication', (attempt) => {
      if (attempt.method === 'password') bastion.passwords.push(attempt.password);
      if (attempt.password === bastion.password) attempt.accept();
      else attempt.reject(['password']);
    });
    client.on('tcpip', (accept, reject, { destIP, destPort }) => {
      bastion.targets.push(destIP);
      const socket = connect(destPort, '127.0.0.1').once('error', reject);
      socket.once('connect', () => {
        socket.off('error', reject).on('error', () => {});
        socket.pipe(accept()).pipe(socket);
      });
      client.setMaxListeners(0).on('close', () => socket.destroy());
    });
  };
  const { port, sockets } = await rawPort((socket) => {
    bastion.connections++;
    socket.setNoDelay().on('close', () => sockets.delete(socket));
    if (bastion.isDown) socket.destroy();
    else
      new ssh2.Server({ hostKeys: [hostKeyFrom(bastion.seed)], algorithms: SERVER_ALGORITHMS }, serve).injectSocket(
        socket,
      );
  });
  const hangUp = () => {
    for (const socket of sockets) socket.destroy();
  };
  return Object.assign(bastion, { port, sockets, hangUp });
}
