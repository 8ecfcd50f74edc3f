// A device on bare TCP that names no module and, once it is subscribed and told to, sends events as fast as it can.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { BASE_1_0, CAPABILITY, formatHello } from '../src/netconf/hello.ts';
import { frame } from '../src/netconf/transport/framing.ts';

const EVENTS_PER_WRITE = 100;

export interface EventSource {
  readonly port: number;
  /** Sends that many events, each with the next sequence number and the present time. */
  send(count: number): Promise<void>;
  close(): void;
}

export async function eventSource(): Promise<EventSource> {
  let subscriber: Socket | undefined;
  let number = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on('error', () => socket.destroy());
    socket.write(
      frame(formatHello({ capabilities: [BASE_1_0, `${CAPABILITY}notification:1.0`], sessionId: 1 }), false),
    );
    socket.on('data', (bytes) => {
      for (const [, id, name] of String(bytes).matchAll(/message-id="([^"]*)"[^>]*><([\w-]+)/g)) {
        if (name === 'create-subscription') subscriber = socket;
        socket.write(
          frame(`<rpc-reply message-id="${id}">${name?.startsWith('get') ? '<data/>' : '<ok/>'}</rpc-reply>`, false),
        );
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const event = (time: string): string =>
    frame(
      `<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><eventTime>${time}</eventTime><link-down xmlns="urn:example:events"><sequence>${++number}</sequence><port>eth1/7</port><reason>the peer stopped sending light</reason></link-down></notification>`,
      false,
    );
  return {
    port: (server.address() as AddressInfo).port,
    async send(count) {
      for (let left = count; left > 0 && subscriber; left -= EVENTS_PER_WRITE) {
        const time = new Date().toISOString();
        const text = Array.from({ length: Math.min(left, EVENTS_PER_WRITE) }, () => event(time)).join('');
        if (!subscriber.write(text)) await once(subscriber, 'drain');
      }
    },
    close: () => void server.close(),
  };
}
