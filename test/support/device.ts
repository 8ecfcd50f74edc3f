import { createServer } from 'node:net';
import { Duplex } from 'node:stream';
import { serveSession } from '../../src/netconf/server/connection.ts';
import { listen } from '../../src/netconf/server/listen.ts';
import { NetconfServer } from '../../src/netconf/server/server.ts';
import { bareTcp, sshTransport } from '../../src/netconf/server/transports.ts';
import { FrameDecoder, frame } from '../../src/netconf/transport/framing.ts';
import { SimulatedDevice } from '../../src/simulator/device.ts';
import { LincSwitch } from '../../src/simulator/linc/switch.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { simulatorSsh } from '../../src/simulator/simulator.ts';
import { yangModel } from '../../src/simulator/yang-model.ts';
import { atEnd } from './gateway.ts';

export const NETCONF = 'urn:ietf:params:xml:ns:netconf:base:1.0';
export const OF = 'urn:onf:of111:config:yang';
export const SWITCH = 'of-config1.1.1:capable-switch';

export const rpcErrorXml = (tag, more = '', severity = 'error') =>
  `<rpc-error><error-type>application</error-type><error-tag>${tag}</error-tag><error-severity>${severity}</error-severity>${more}</rpc-error>`;

function splitMessages(onMessage) {
  let parts = [];
  const decoder = new FrameDecoder({
    data: (bytes) => parts.push(Buffer.from(bytes)),
    end() {
      const message = Buffer.concat(parts).toString();
      parts = [];
      onMessage(message);
    },
  });
  return decoder;
}

/**
 * A simulated device behind a tap. `rpcs` records what reaches it. `script` sees each RPC first, and may answer it
 * (`reply`, `send`), pass it on (`forward`, optionally changing the reply), hang up, or do nothing.
 */
export async function testDevice(options = {}) {
  const { yang, target = 'candidate', tcp = false, hello = (xml) => xml, port = 0, ssh = {} } = options;
  const model = options.model ?? (yang ? await yangModel([yang], () => {}) : await ofConfigModel(4));
  const simulated = new SimulatedDevice(model, 0);
  const server = new NetconfServer(simulated, target, simulated.events);
  const device = {
    server,
    simulated,
    port: 0,
    rpcs: [],
    hellos: [],
    connections: new Set(),
    script: options.script ?? ((rpc) => rpc.forward()),
    /** Scripts the RPCs of one name, and passes on the others. */
    on(name, handle, times = Number.POSITIVE_INFINITY) {
      const others = device.script;
      let left = times;
      device.script = (rpc) => (rpc.name === name && left-- > 0 ? handle(rpc) : others(rpc));
    },
    /** Holds the next RPC of that name, and gives it once it has come. */
    hold: (name) => new Promise((resolve) => device.on(name, resolve, 1)),
    /** The operations received since the last call. */
    take: () => device.rpcs.splice(0).map(({ operation }) => operation),
    takeNames: () => device.rpcs.splice(0).map(({ name }) => name),
    hangUp: () => {
      for (const connection of device.connections) connection.end();
    },
    close: () => listener.close(),
  };
  const listener = await listen(
    { host: '127.0.0.1', port },
    options.transport ?? (tcp ? bareTcp : sshTransport({ ...simulatorSsh(), ...ssh })),
    (outer, username) => {
      const changes = new Map();
      let [greeted, offersChunks, chunked] = [false, undefined, false];
      const send = (message) => outer.writable && outer.write(frame(message, chunked));
      const fromServer = splitMessages((message) => {
        if (offersChunks === undefined) {
          const offered = hello(message);
          offersChunks = offered.includes('base:1.1');
          return send(offered);
        }
        const changed = (changes.get(/message-id="([^"]*)"/.exec(message)?.[1]) ?? ((xml) => xml))(message);
        return changed !== undefined && send(changed);
      });
      const inner = new Duplex({
        read() {},
        write(bytes, _, done) {
          fromServer.write(bytes);
          done();
        },
        final(done) {
          outer.end();
          done();
        },
      });
      const fromClient = splitMessages((message) => {
        if (!greeted) {
          greeted = true;
          device.hellos.push(message);
          chunked = offersChunks && message.includes('base:1.1');
          fromClient.chunked = chunked;
          return inner.push(
            frame(
              `<hello><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>`,
              false,
            ),
          );
        }
        const [, id, operation, name] = /message-id="([^"]*)"[^>]*>(<(?:nc:)?([\w-]+).*)<\/(?:nc:)?rpc>$/s.exec(
          message,
        );
        const rpc = {
          id,
          name,
          operation,
          message,
          send,
          stream: outer,
          reply: (content) => send(`<rpc-reply message-id="${id}" xmlns="${NETCONF}">${content}</rpc-reply>`),
          hangUp: () => outer.end(),
          forward(change, edited = message) {
            changes.set(id, change);
            inner.push(frame(edited, false));
          },
        };
        device.rpcs.push(rpc);
        return device.script(rpc);
      });
      device.connections.add(outer);
      outer.on('data', (bytes) => fromClient.write(bytes)).on('end', () => outer.end());
      outer.on('close', () => device.connections.delete(outer) && inner.destroy());
      serveSession(server, inner, { username });
    },
  );
  device.port = listener.port;
  atEnd(device.close);
  return device;
}

/** Mounts a new device, and forgets the RPCs that mounting took. */
export async function mounted(gateway, options = {}, leaves = {}) {
  const device = await testDevice(options);
  const id = `device-${device.port}`;
  const url = await gateway.mount(id, device.port, { 'tcp-only': options.tcp, ...leaves });
  device.take();
  return Object.assign(device, { id, url, root: `${url}/${SWITCH}` });
}

/** A port that takes connections and hands them to `handle`; by default they are left in silence. */
export async function rawPort(handle = () => {}) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => {}));
    handle(socket);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  atEnd(close);
  return { port: server.address().port, sockets, close };
}

/** A port on which nothing listens. */
export async function closedPort() {
  const { port, close } = await rawPort();
  await close();
  return port;
}

/** A hello with no modules, and with just those standard capabilities beside the two base versions. */
export const bareHello =
  (...names) =>
  (xml) =>
    xml.replace(
      /<capability>(?![^<]*netconf:base:).*<\/capability>/,
      names.map((name) => `<capability>urn:ietf:params:netconf:capability:${name}:1.0</capability>`).join(''),
    );

/** A simulated switch behind a tap, mounted. `take` gives the operations that reached it; `tamper` may alter their bytes. */
export async function mountedBehindTap(gateway, kind, device, leaves, tamper?) {
  let wire = '';
  const listener = await listen({ host: '127.0.0.1', port: 0 }, sshTransport(simulatorSsh()), (stream, username) => {
    stream.on('data', (bytes) => {
      wire += bytes;
      tamper?.(bytes);
    });
    device.serve(stream, username);
  });
  atEnd(() => listener.close());
  const id = `${kind}-${listener.port}`;
  const url = await gateway.mount(id, listener.port, leaves);
  const take = () => {
    const operations = [...wire.matchAll(/<rpc [^>]*>(.*?)<\/rpc>/gs)].map((match) => match[1]);
    wire = '';
    return operations;
  };
  take();
  return { id, url, port: listener.port, take };
}

export async function mountedLinc(gateway, leaves = {}, options = {}) {
  const linc = new LincSwitch(options.model ?? (await ofConfigModel(4)), 0, options.queues);
  const mount = await mountedBehindTap(gateway, 'linc', linc, leaves, options.tamper);
  return { ...mount, root: `${mount.url}/${SWITCH}` };
}
