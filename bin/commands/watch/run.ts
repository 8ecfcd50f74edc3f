import { changesStream, nodeStream } from '../../../src/client/index.ts';
import { describeOutage } from '../../explain.ts';
import type { SelectFlags } from '../../flags/operator.ts';
import { type RemoteFlags, transportFor } from '../../remote.ts';
import { stopSignal } from '../../signals.ts';
import { inertJson, inertXml } from '../../terminal/text.ts';

export interface WatchFlags extends RemoteFlags, SelectFlags {
  readonly stream?: string;
  readonly data?: string;
  readonly filter?: string;
  readonly xml?: boolean;
}

/** `ofgate watch`: events go to standard output, and news of the connection to standard error. */
export async function watch(node: string | undefined, flags: WatchFlags): Promise<void> {
  const { stream, filter, xml, select } = flags;
  if (node !== undefined && select !== undefined) throw new Error('give a node or --select, not both');
  const data = node === undefined ? flags.data : undefined;
  const gateway = transportFor(flags);
  const query = new URLSearchParams({
    ...(stream && { stream }),
    ...(filter && { filter }),
    ...(select && { select }),
    ...(data !== undefined && { data }),
  });
  const path = `streams/${xml ? 'xml' : 'json'}/${nameOf(node, flags)}?${query}`;
  const stop = new AbortController();
  void stopSignal().then(() => stop.abort());
  // The output is often piped into `head`, which closes the pipe.
  process.stdout.on('error', () => stop.abort());
  let said = '';
  const onStatus = (failure: Error | undefined): void => {
    const news = failure ? `${describeOutage(failure)}; trying again` : 'listening';
    if (news !== said) console.error(`ofgate: ${news}`);
    said = news;
  };
  for await (const event of gateway.follow(path, { signal: stop.signal, onStatus }))
    console.log(xml ? inertXml(event) : inertJson(event));
}

function nameOf(node: string | undefined, { data }: WatchFlags): string {
  if (node === undefined) return 'nodes';
  return data === undefined ? nodeStream(node) : changesStream(node, data.split('/').filter(Boolean));
}
