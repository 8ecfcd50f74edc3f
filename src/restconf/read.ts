import { errorAt } from '../data/errors.ts';
import { isWholeList } from '../data/path/path.ts';
import type { Query } from '../data/query.ts';
import { queryForDefault } from '../data/read/absent.ts';
import { readWithDefaults } from '../data/read/defaults.ts';
import { Digest } from '../data/read/digest.ts';
import { parseFields } from '../data/read/fields.ts';
import type { Chunks } from '../data/sink.ts';
import { entityTag, isUnchanged } from './conditions.ts';
import type { Exchange, Response } from './exchange.ts';
import { writerFor } from './output.ts';
import { parseDepth } from './parameters.ts';

/** GET and HEAD of data (RFC 8040 §4.3). The body is sent only once the read has ended well. */
export function get(exchange: Exchange): Promise<Response> {
  return answer(exchange, queryOf(exchange));
}

async function answer(exchange: Exchange, query: Query): Promise<Response> {
  const { datastore, path, accept, request, dialect } = exchange;
  const writer = writerFor(exchange);
  const digest = new Digest(writer);
  await readWithDefaults(datastore, query, digest);
  const node = path.at(-1)?.node;
  if (node && writer.count === 0) return answer(exchange, await queryForDefault(datastore, query, dialect));
  if (writer.count > 1 && accept.encoding === 'xml' && isWholeList(path)) {
    const problem = `has ${writer.count} entries, and an XML document has one root; read its parent with fields, or ask for JSON`;
    throw errorAt(path, 'invalid-value', problem);
  }
  const etag = entityTag(digest, query, accept);
  if (isUnchanged(request, etag)) return { status: 304, headers: { etag } };
  const body = node ? writer.finish() : enveloped(exchange, writer.finish());
  const type = accept.name;
  return { status: 200, headers: dialect.sendsEtags ? { 'content-type': type, etag } : { 'content-type': type }, body };
}

function enveloped({ accept, dialect }: Exchange, body: Chunks): Chunks {
  const { namespace, member } = dialect.envelope;
  if (accept.encoding === 'xml') return [`<data xmlns="${namespace}">`, ...body, '</data>'];
  return member ? [`{"${member}":`, ...body, '}'] : body;
}

function queryOf({ datastore, mountPoint, path, parameters, root, dialect, request, warn }: Exchange): Query {
  const { content = root.content ?? 'all', fields, depth, 'with-defaults': defaults } = parameters;
  if (!dialect.reportsAllInMount && mountPoint && defaults?.startsWith('report-all')) {
    const problem = `with-defaults=${defaults} works on a mount only under /rests while restconf-dialect is opendaylight`;
    throw errorAt(path, 'operation-failed', problem, { type: 'application' });
  }
  return {
    path,
    content: content === 'nonconfig' ? dialect.nonconfig : content,
    fields: fields === undefined ? undefined : parseFields(datastore.schema, path, fields),
    depth: parseDepth(depth),
    defaults,
    baseUrl: { origin: request.origin, root: dialect.apiRoot },
    warn,
  };
}
