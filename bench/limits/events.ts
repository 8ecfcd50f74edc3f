import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { createParser } from 'eventsource-parser';
import { AUTHORIZATION } from '../../dev/lab/client.ts';
import { expectStatus } from './row.ts';

/** Opens a stream of Server-Sent Events. The data of each event is added to the result, until the signal is aborted. */
export async function collectEvents(url: string, signal: AbortSignal): Promise<readonly string[]> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { headers: { authorization: AUTHORIZATION }, signal }, resolve).on('error', reject);
  });
  if (response.statusCode !== 200) {
    const headers = new Headers(response.headers as Record<string, string>);
    expectStatus({ status: response.statusCode ?? 0, headers, text: await text(response), json: undefined }, 200);
  }
  const events: string[] = [];
  const parser = createParser({ onEvent: ({ data }) => void events.push(data) });
  response.setEncoding('utf8').on('data', (piece: string) => parser.feed(piece));
  // A broken stream shows in the events that are missing.
  response.on('error', () => {});
  return events;
}
