import { branchOf, type DataNode, emitting, TreeSink } from '../data/tree/tree.ts';
import { type Interruptible, runPaced } from '../runtime/interruptible.ts';
import { descendant, type SchemaNode } from '../yang/schema.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond, writerFor } from './output.ts';
import { parseBody } from './request-body.ts';

/** POST of an RPC or an action (RFC 8040 §3.6). */
export async function invoke(exchange: Exchange): Promise<Response> {
  const { datastore, path, request } = exchange;
  const operation = path.at(-1)?.node as SchemaNode;
  const input = await runPaced(decodeInput(exchange, descendant(operation, 'input')));
  const output = new TreeSink(descendant(operation, 'output'));
  const baseUrl = { origin: request.origin, root: exchange.dialect.apiRoot };
  await datastore.invoke({ path, input, baseUrl, encoding: exchange.accept.encoding, warn: exchange.warn }, output);
  if (output.tree.children.size === 0) return { status: 204 };
  const writer = writerFor(exchange);
  await runPaced(emitting(output.tree, writer));
  return respond(exchange, 200, writer.finish());
}

function* decodeInput({ datastore, path, request }: Exchange, node: SchemaNode): Interruptible<DataNode> {
  const document = (yield* parseBody(request))?.document;
  const isEmpty = !document || (document.names.length === 0 && document.text === undefined);
  return isEmpty ? branchOf(node) : yield* document.decodeMember(datastore.schema, path, { node });
}
