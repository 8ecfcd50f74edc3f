import { once } from 'node:events';
import ssh2 from 'ssh2';
import { childElement, childElements, childText, ownText, parseXml } from '../../src/data/xml/element.ts';
import { NETCONF } from '../support/device.ts';
import { atEnd } from '../support/gateway.ts';

const END = ']]>]]>';
const LEAF_LISTS = /\/advertised\/(rate|medium)$|\/switch=[^/]+\/resources\//;
/** LINC has these in its configuration, though they tell of a controller's connection. */
const STATE = /\/controller=[^/]+\/(state|local-ip-address|local-port)$/;

/** A session with LINC that does not pass the gateway. */
export async function lincWitness({ host, port, username, password }) {
  const client = new ssh2.Client();
  await once(client.connect({ host, port, username, password }), 'ready');
  // A lost session fails the next read.
  client.on('error', () => client.destroy());
  atEnd(() => client.end());
  const channel = await new Promise((resolve, reject) =>
    client.subsys('netconf', (error, stream) => (error ? reject(error) : resolve(stream))),
  );
  const bytes = channel[Symbol.asyncIterator]();
  const next = async () => {
    let text = '';
    while (!text.endsWith(END)) {
      const { value, done } = await bytes.next();
      if (done) throw new Error('LINC has closed the session');
      text += value;
    }
    return text.slice(0, -END.length);
  };
  client.setNoDelay(true);
  await next();
  channel.write(
    `<hello xmlns="${NETCONF}"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>${END}`,
  );
  const read = async () => {
    channel.write(
      `<rpc message-id="1" xmlns="${NETCONF}"><get-config><source><running/></source></get-config></rpc>${END}`,
    );
    return childElement(parseXml(await next()), 'data', 'capable-switch');
  };
  return {
    /** LINC's configuration: the text of each leaf, by its URL below `capable-switch`. */
    config: async () => Object.fromEntries(leavesOf(await read(), '', STATE)),
    /** The same with the connections of controllers. */
    everything: async () => Object.fromEntries(leavesOf(await read(), '')),
  };
}

function* leavesOf(parent, above, omitted?) {
  for (const element of childElements(parent)) {
    const key = childText(element, 'resource-id') ?? childText(element, 'id');
    const path = `${above}/${element.name}${key === undefined ? '' : `=${encodeURIComponent(key)}`}`;
    const text = ownText(element);
    if (omitted?.test(path)) continue;
    if (childElements(element).length > 0) yield* leavesOf(element, path, omitted);
    else if (LEAF_LISTS.test(path)) yield [`${path}=${encodeURIComponent(text)}`, text];
    else if (text !== '') yield [path, text];
  }
}
