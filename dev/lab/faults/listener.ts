import type { IncomingMessage } from 'node:http';
import { createParser } from 'eventsource-parser';
import { pause } from '../../../src/runtime/timer.ts';
import { WRITTEN_ID } from './direct-session.ts';
import type { GatewayUnderTest } from './gateway.ts';
import { eventually } from './run-log.ts';

/** Listens to one device's notifications, and resumes where it was whenever it loses the stream. */
export class EditListener {
  /** The controllers that notifications have named. */
  readonly heard = new Set<string>();
  /** Whether the gateway has said that events may be missing. */
  hasGap = false;
  private readonly closing = new AbortController();
  private position: string | undefined;

  constructor(
    private readonly gateway: GatewayUnderTest,
    private readonly node: string,
  ) {}

  async start(): Promise<void> {
    void this.follow(await eventually(`${this.node} cannot be listened to`, () => this.connect()));
  }

  close(): void {
    this.closing.abort();
  }

  private async connect(): Promise<IncomingMessage> {
    const response = await this.gateway.open(`/rests/streams/json/node=${this.node}`, {
      headers: this.position === undefined ? {} : { 'last-event-id': this.position },
      signal: AbortSignal.any([this.closing.signal]),
    });
    if (response.statusCode !== 200) {
      response.destroy();
      throw new Error(`status ${response.statusCode}`);
    }
    this.position ??= String(response.headers['ofgate-position']);
    return response;
  }

  private async follow(first: IncomingMessage): Promise<void> {
    const { signal } = this.closing;
    for (let response: IncomingMessage | undefined = first; !signal.aborted; response = undefined) {
      try {
        await this.read(response ?? (await this.connect()));
      } catch {
        await pause(100, signal);
      }
    }
  }

  private async read(response: IncomingMessage): Promise<void> {
    const parser = createParser({
      onEvent: ({ id, data }) => {
        this.position = id ?? this.position;
        this.hasGap ||= data.includes('"ofgate:gap"');
        for (const name of data.match(WRITTEN_ID) ?? []) this.heard.add(name);
      },
    });
    for await (const text of response.setEncoding('utf8')) parser.feed(text);
  }
}
