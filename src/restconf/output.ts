import { JsonWriter } from '../data/json/writer.ts';
import type { Chunks, Writer } from '../data/sink.ts';
import { XmlWriter } from '../data/xml/writer.ts';
import type { Exchange, Response } from './exchange.ts';

export function writerFor({ accept, datastore }: Exchange): Writer {
  return accept.encoding === 'json' ? new JsonWriter(datastore.schema) : new XmlWriter(datastore.schema);
}

export function respond({ accept }: Exchange, status: number, body: Chunks): Response {
  return { status, headers: { 'content-type': accept.name }, body };
}
