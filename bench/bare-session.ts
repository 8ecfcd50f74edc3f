import { setTimeout as sleep } from 'node:timers/promises';
import ssh2, { type Client, type ClientChannel } from 'ssh2';

const NETCONF = 'urn:ietf:params:xml:ns:netconf:base:1.0';
const END = '\n##\n';

export function bareLogin(port: number): Promise<Client> {
  const client = new ssh2.Client();
  return new Promise((resolve, reject) => {
    client.on('error', reject).on('ready', () => resolve(client));
    client.connect({ host: '127.0.0.1', port, username: 'admin', password: 'admin' }).setNoDelay(true);
  });
}

/** NETCONF over ssh2 with nothing parsed, for baselines. */
export async function bareSession(port: number): Promise<{ call(operation: string): Promise<Buffer>; close(): void }> {
  const client = await bareLogin(port);
  const channel = await new Promise<ClientChannel>((resolve, reject) =>
    client.subsys('netconf', (error, stream) => (error ? reject(error) : resolve(stream))),
  );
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
  return {
    call(operation) {
      const rpc = `<rpc message-id="1" xmlns="${NETCONF}">${operation}</rpc>`;
      return new Promise((resolve) => waiting.push(resolve) && channel.write(`\n#${rpc.length}\n${rpc}${END}`));
    },
    close: () => void client.end(),
  };
}
