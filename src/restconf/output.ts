import { indentedJson } from '../data/json/indent.ts';
import { writerOf } from '../data/output/writers.ts';
import { type Chunks, chunking, chunksToString, type Writer } from '../data/sink.ts';
import { indentedXml, parsingXml } from '../data/xml/element.ts';
import type { Interruptible } from '../runtime/interruptible.ts';
import type { Exchange, Response } from './exchange.ts';

export function writerFor({ accept, datastore, warn }: Exchange): Writer {
  return writerOf(datastore.schema, accept.encoding, warn);
}

export function respond({ accept }: Pick<Exchange, 'accept'>, status: number, body: Chunks): Response {
  return { status, headers: { 'content-type': accept.name }, body };
}

/** Indents a reply for people. */
export function* layOut(response: Response): Interruptible<Response> {
  const type = response.headers?.['content-type'] ?? '';
  if (!response.body || !/(json|xml)$/.test(type)) return response;
  const text = chunksToString(response.body);
  const pieces = type.endsWith('json') ? indentedJson(text) : indentedXml(yield* parsingXml(text));
  return { ...response, body: [...(yield* chunking(pieces)), '\n'] };
}
