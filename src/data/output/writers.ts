import type { Schema } from '../../yang/schema.ts';
import type { Encoding } from '../encoding.ts';
import { JsonWriter } from '../json/writer.ts';
import { chunksToString, type Writer } from '../sink.ts';
import { type DataNode, emit, emitChildren } from '../tree/tree.ts';
import type { Warn } from '../warnings.ts';
import { XmlWriter } from '../xml/writer.ts';

export function writerOf(schema: Schema, encoding: Encoding, warn?: Warn): Writer {
  return encoding === 'json' ? new JsonWriter(schema, warn) : new XmlWriter(schema);
}

/** A tree as text. A whole datastore is written as its top-level nodes. */
export function formatData(data: DataNode, schema: Schema, encoding: Encoding): string {
  const writer = writerOf(schema, encoding);
  (data.schema.kind === 'root' ? emitChildren : emit)(data, writer);
  return chunksToString(writer.finish());
}
