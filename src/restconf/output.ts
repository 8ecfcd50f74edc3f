import { writerOf } from '../data/output/writers.ts';
import { type Chunks, chunksToString, type Writer } from '../data/sink.ts';
import { formatElement, parseXml } from '../data/xml/element.ts';
import type { Exchange, Response } from './exchange.ts';

export function writerFor({ accept, datastore, warn }: Exchange): Writer {
  return writerOf(datastore.schema, accept.encoding, warn);
}

export function respond({ accept }: Pick<Exchange, 'accept'>, status: number, body: Chunks): Response {
  return { status, headers: { 'content-type': accept.name }, body };
}

/** Indents a reply for people. Every JSON number of ours has at most ten digits, so parsing loses none. */
export function layOut(response: Response): Response {
  const type = response.headers?.['content-type'] ?? '';
  if (!response.body || !/(json|xml)$/.test(type)) return response;
  const text = chunksToString(response.body);
  const laidOut = type.endsWith('json')
    ? JSON.stringify(JSON.parse(text), null, 2)
    : formatElement(parseXml(text), '', '');
  return { ...response, body: [`${laidOut}\n`] };
}
