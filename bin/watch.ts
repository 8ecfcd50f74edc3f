import { RestconfError } from '../src/client/errors.ts';
import { followEvents } from '../src/client/event-stream.ts';
import { describeSocketError } from '../src/netconf/link.ts';
import { stopSignal } from './signals.ts';

export interface WatchFlags {
  readonly url: string;
  readonly user: string;
  readonly stream?: string;
  readonly data?: string;
  readonly filter?: string;
  readonly xml?: boolean;
}

/** `ofgate watch`: events go to standard output, and news of the connection to standard error. */
export async function watch(node: string | undefined, flags: WatchFlags): Promise<void> {
  const { url, user, stream, filter, xml } = flags;
  if (!/^https?:\/\/[^@]+$/.test(url)) throw new Error('--url must be like http://127.0.0.1:8181, with no login in it');
  const query = new URLSearchParams({ ...(stream && { stream }), ...(filter && { filter }) });
  const location = `${url.replace(/\/$/, '')}/rests/streams/${xml ? 'xml' : 'json'}/${nameOf(node, flags)}?${query}`;
  const login = Buffer.from(`${user}:${process.env.OFGATE_ADMIN_PASSWORD || 'admin'}`).toString('base64');
  const stop = new AbortController();
  void stopSignal().then(() => stop.abort());
  // It is often piped into head.
  process.stdout.on('error', () => stop.abort());
  let said = '';
  const onStatus = (failure: Error | undefined): void => {
    const news = failure ? `${describe(failure)}; trying again` : 'listening';
    if (news !== said) console.error(`ofgate: ${news}`);
    said = news;
  };
  try {
    for await (const event of followEvents(
      location,
      { authorization: `Basic ${login}` },
      { signal: stop.signal, onStatus },
    )) {
      // A device's text must not reach a terminal as control characters. JSON escapes only some of them.
      console.log(
        event.replace(/[\x7f-\x9f]/g, (mark) =>
          (xml ? '&#x%;' : '\\u00%').replace('%', mark.charCodeAt(0).toString(16)),
        ),
      );
    }
  } catch (error) {
    throw error instanceof RestconfError ? error : new Error(`${url}: ${describe(error as Error)}`);
  }
}

function nameOf(node: string | undefined, { data }: WatchFlags): string {
  if (node === undefined) {
    if (data !== undefined) throw new Error('--data needs a node');
    return 'nodes';
  }
  const entry = `node=${encodeURIComponent(node)}`;
  if (data === undefined) return entry;
  const path = [
    'network-topology:network-topology/topology=topology-netconf',
    entry,
    'yang-ext:mount',
    ...data.split('/').filter(Boolean),
  ];
  return `data-change-event-subscription/${path.join('/')}/datastore=OPERATIONAL/scope=SUBTREE`;
}

function describe(error: Error): string {
  return error.cause instanceof Error ? describeSocketError(error.cause) : error.message;
}
