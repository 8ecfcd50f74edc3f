// The baseline for reads: a Fastify route that relays one fixed RPC over ssh2, and parses nothing.
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import Fastify from 'fastify';
import ssh2, { type ClientChannel } from 'ssh2';

const [port, operation] = process.argv.slice(2);
const NETCONF = 'urn:ietf:params:xml:ns:netconf:base:1.0';
const END = '\n##\n';

const client = new ssh2.Client();
const channel = await new Promise<ClientChannel>((resolve, reject) => {
  client
    .on('error', reject)
    .on('ready', () =>
      client.setNoDelay(true).subsys('netconf', (error, stream) => (error ? reject(error) : resolve(stream))),
    );
  client.connect({ host: '127.0.0.1', port: Number(port), username: 'admin', password: 'admin' });
});
channel.resume();
channel.write(
  `<hello xmlns="${NETCONF}"><capabilities><capability>urn:ietf:params:netconf:base:1.1</capability></capabilities></hello>]]>]]>`,
);
await sleep(500);

const waiting: ((reply: Buffer) => void)[] = [];
let rest: Buffer = Buffer.alloc(0);
channel.on('data', (bytes: Buffer) => {
  rest = rest.length > 0 ? Buffer.concat([rest, bytes]) : bytes;
  for (let end = rest.indexOf(END); end >= 0; end = rest.indexOf(END)) {
    waiting.shift()?.(rest.subarray(0, end));
    rest = rest.subarray(end + END.length);
  }
});

const rpc = `<rpc message-id="1" xmlns="${NETCONF}">${operation}</rpc>`;
const message = `\n#${rpc.length}\n${rpc}${END}`;
const app = Fastify();
app.get('/*', () => new Promise<Buffer>((resolve) => waiting.push(resolve) && channel.write(message)));
await app.listen({ host: '127.0.0.1', port: 0 });
console.log(`listening on http://127.0.0.1:${(app.server.address() as AddressInfo).port}`);
