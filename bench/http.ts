import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { AUTHORIZATION } from '../dev/lab/client.ts';

export interface Answer {
  readonly status: number;
  readonly body: Buffer[];
}

/** One HTTP connection with one request at a time: a minimal client, which leaves the processor to the gateway. */
export class Connection {
  private take: (bytes: Buffer) => void = () => {};

  private constructor(
    private readonly socket: Socket,
    private readonly authorization: string,
  ) {
    socket.on('data', (bytes: Buffer) => this.take(bytes));
  }

  static async open(url: string, authorization = AUTHORIZATION): Promise<Connection> {
    const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    await once(socket, 'connect');
    return new Connection(socket, authorization);
  }

  send(method: string, path: string, json = ''): Promise<Answer> {
    const entity = json && `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(json)}\r\n`;
    this.socket.write(
      `${method} ${path} HTTP/1.1\r\nhost: bench\r\nauthorization: ${this.authorization}\r\n${entity}\r\n${json}`,
    );
    return new Promise((resolve) => {
      this.take = (first) => {
        const start = first.indexOf('\r\n\r\n') + 4;
        const head = first.toString('latin1', 0, start);
        const answer = { status: Number(head.slice(9, 12)), body: [] as Buffer[] };
        let left = Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0);
        this.take = (bytes) => {
          answer.body.push(bytes);
          left -= bytes.length;
          if (left <= 0) resolve(answer);
        };
        this.take(first.subarray(start));
      };
    });
  }

  /** As `send`, but throws unless the request succeeds and its reply holds each of `wanted`. */
  async check(method: string, path: string, json?: string, ...wanted: string[]): Promise<void> {
    const { status, body } = await this.send(method, path, json);
    const whole = body.length === 1 ? (body[0] as Buffer) : Buffer.concat(body);
    if (status >= 300 || !wanted.every((text) => whole.includes(text)))
      throw new Error(`${method} ${path}: ${status} ${whole.subarray(0, 500)}`);
  }

  close(): void {
    this.socket.destroy();
  }
}
