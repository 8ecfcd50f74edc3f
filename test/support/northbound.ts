import { pino } from 'pino';
import { ElementBuilder, formatElement } from '../../src/data/xml/element.ts';
import { Session } from '../../src/netconf/client/session.ts';
import { openSocket, socketLink } from '../../src/netconf/transport/link.ts';
import { sshLogin } from '../../src/netconf/transport/ssh.ts';
import { atEnd } from './scratch.ts';

const NODE = 'xmlns="urn:opendaylight:netconf-node-topology"';

/** The XML of a topology with one node, for an `edit-config`. */
export const nodeXml = (id, port, password = 'admin') =>
  `<network-topology xmlns="urn:TBD:params:xml:ns:yang:network-topology"><topology><topology-id>topology-netconf</topology-id><node><node-id>${id}</node-id>` +
  `<host ${NODE}>127.0.0.1</host><port ${NODE}>${port}</port>` +
  `<login-password-unencrypted ${NODE}><username>admin</username><password>${password}</password></login-password-unencrypted></node></topology></network-topology>`;

/** With no username, over bare TCP. `ask` gives the reply's XML, or the tag of its error. */
export async function netconfLogin(at, username?, password = username === 'admin' ? username : `${username}-password`) {
  const port = at.portsOf(username ? 'netconf-port' : 'netconf-tcp-port').at(-1);
  const socket = await openSocket({ host: '127.0.0.1', port }, new AbortController().signal);
  atEnd(() => socket.destroy());
  const ssh =
    username &&
    (await sshLogin(socket, { algorithms: { isLegacy: false }, admit: () => ({ username, passwords: [password] }) }));
  const session = new Session(ssh ? await ssh.open('main') : socketLink(socket), {
    requestTimeoutMillis: 0,
    rpcLimit: 0,
    maxReplyBytes: 1e8,
    log: pino({ level: 'silent' }),
  });
  await session.hello;
  const ask = (operation) => {
    const content = new ElementBuilder();
    return session.call({ xml: operation, effect: 'write', expect: 'output' }, { content }).then(
      () => content.elements.map((element) => formatElement(element)).join('') || 'ok',
      ({ tag }) => tag,
    );
  };
  return { session, ask, hostKey: ssh?.hostKey };
}
