import pLimit from 'p-limit';
import { type PendingRequest, readWhenRoom } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import { writerOf } from '../data/output/writers.ts';
import { parsePath, splitPath } from '../data/path/url.ts';
import type { Query } from '../data/query.ts';
import { queryForDefault } from '../data/read/absent.ts';
import { readWithDefaults } from '../data/read/defaults.ts';
import { parseFields } from '../data/read/fields.ts';
import { chunksToString } from '../data/sink.ts';
import { Warnings } from '../data/warnings.ts';
import { printable } from '../data/xml/escape.ts';
import { formatMillis, settlesWithin } from '../runtime/timer.ts';
import { isData, type Schema } from '../yang/schema.ts';
import { type FleetDevices, failureOf } from './devices.ts';
import type { DialectRules } from './dialect-rules.ts';
import type { NodeResult, ReadRequest } from './protocol.ts';

/** How many devices one request reads at a time, in each process. */
export const READS_AT_ONCE = 128;
/**
 * The most data that one process gives to one request. All of it is held in memory until the last device has answered.
 */
const MAX_DATA_LENGTH = 64 * 1024 * 1024;

/** Reads the requested devices of this process. A failure on one device becomes that device's result. */
export function readDevices(
  devices: FleetDevices,
  order: ReadRequest,
  pending: PendingRequest | undefined,
): Promise<NodeResult[]> {
  const queries = new Map<Schema, Query>();
  let room = MAX_DATA_LENGTH;
  const checkRoom = (): void => {
    const problem = `the data of the nodes passes the limit of ${MAX_DATA_LENGTH} characters; read fewer, or less of each`;
    if (room < 0) throw rpcError('protocol', 'too-big', problem);
  };
  return pLimit(READS_AT_ONCE).map(order.nodes, async (node) => {
    const warnings = new Warnings();
    const warned = (result: NodeResult): NodeResult => ({ ...result, warning: warnings.texts?.map(printable) });
    try {
      checkRoom();
      const datastore = devices.at(node);
      const query = queries.get(datastore.schema) ?? queryOf(datastore.schema, order, devices.dialect);
      queries.set(datastore.schema, query);
      const reading = readWhenRoom(pending, () =>
        textOf(datastore, { ...query, warn: warnings.add }, order, devices.dialect),
      );
      if (!(await settlesWithin(reading, order.timeoutMillis))) {
        const problem = `the device did not answer within ${formatMillis(order.timeoutMillis)} (timeout-millis)`;
        throw rpcError('application', 'operation-failed', problem, 'timeout');
      }
      const data = await reading;
      room -= data.length;
      checkRoom();
      return warned({ node, data });
    } catch (error) {
      return warned(failureOf(node, error));
    }
  });
}

function queryOf(schema: Schema, { path: written, content, fields }: ReadRequest, dialect: DialectRules): Query {
  const path = parsePath(schema, [], splitPath(written), dialect);
  if (path.some(({ node }) => !isData(node)))
    throw rpcError('protocol', 'invalid-value', 'the path names an operation');
  return {
    path,
    content: content === 'nonconfig' ? dialect.nonconfig : content,
    fields: fields === undefined ? undefined : parseFields(schema, path, fields),
  };
}

async function textOf(datastore: Datastore, query: Query, order: ReadRequest, dialect: DialectRules): Promise<string> {
  const writer = writerOf(datastore.schema, order.encoding);
  await readWithDefaults(datastore, query, writer);
  if (writer.count > 0 || query.path.length === 0) return chunksToString(writer.finish());
  return textOf(datastore, await queryForDefault(datastore, query, dialect), order, dialect);
}
