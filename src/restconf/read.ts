import { absentAt, errorAt } from '../data/errors.ts';
import { isWholeList } from '../data/path.ts';
import type { Query } from '../data/query.ts';
import { NETCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import type { Exchange, Response } from './exchange.ts';
import { parseFields } from './fields.ts';
import { respond, writerFor } from './output.ts';
import { parseDepth } from './parameters.ts';

/** GET and HEAD of data (RFC 8040 §4.3). The body is sent only once the read has ended well. */
export async function get(exchange: Exchange): Promise<Response> {
  const { datastore, path, accept } = exchange;
  const query = queryOf(exchange);
  const writer = writerFor(exchange);
  await datastore.read(query, writer);
  if (path.length === 0) {
    const body = writer.finish();
    return respond(
      exchange,
      200,
      accept.encoding === 'json' ? body : [`<data xmlns="${NETCONF_NAMESPACE}">`, ...body, '</data>'],
    );
  }
  if (writer.count === 0) {
    const isState = query.content === 'config' && path.at(-1)?.node.config === false;
    throw absentAt(
      path,
      isState
        ? 'is state data, which content=config leaves out'
        : query.fields
          ? 'does not exist, or has none of those fields'
          : undefined,
    );
  }
  if (writer.count > 1 && accept.encoding === 'xml' && isWholeList(path)) {
    throw errorAt(
      path,
      'invalid-value',
      `has ${writer.count} entries, and an XML document has one root; read its parent with fields, or ask for JSON`,
    );
  }
  return respond(exchange, 200, writer.finish());
}

function queryOf({ datastore, path, parameters, dialect }: Exchange): Query {
  const { content = 'all', fields, depth } = parameters;
  return {
    path,
    content: content === 'nonconfig' ? dialect.nonconfig : content,
    fields: fields === undefined ? undefined : parseFields(datastore.schema, path, fields),
    depth: parseDepth(depth),
  };
}
