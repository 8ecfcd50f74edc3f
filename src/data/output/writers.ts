import type { Interruptible } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Encoding } from '../encoding.ts';
import { JsonWriter } from '../json/writer.ts';
import { chunksToString, type Writer } from '../sink.ts';
import { type DataNode, emitting } from '../tree/tree.ts';
import type { Warn } from '../warnings.ts';
import { XmlWriter } from '../xml/writer.ts';

export function writerOf(schema: Schema, encoding: Encoding, warn?: Warn): Writer {
  return encoding === 'json' ? new JsonWriter(schema, warn) : new XmlWriter(schema);
}

/** A tree as text. A whole datastore is written as its top-level nodes. */
export function* formattingData(data: DataNode, schema: Schema, encoding: Encoding): Interruptible<string> {
  const writer = writerOf(schema, encoding);
  yield* emitting(data, writer);
  return chunksToString(writer.finish());
}
