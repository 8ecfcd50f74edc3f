import type { Datastore } from '../data/datastore.ts';
import type { Readable } from '../data/read/readable.ts';
import { pacer } from '../runtime/pace.ts';
import type { Schema } from '../yang/schema.ts';
import { type FleetDevices, failureOf } from './devices.ts';
import { EditReader, type NodeEdits } from './node-edits.ts';
import type { ApplyRequest, NodeResult, RequestedEdit } from './protocol.ts';
import { Verification } from './verify.ts';

/** One node's part in an apply, in the terms of its own schema. */
export interface NodePart {
  readonly node: string;
  readonly datastore: Datastore;
  /** With `for-each`, these are none until `expand` has run. */
  own: NodeEdits;
  /** Set if any edit has `for-each`. */
  readonly expand: ((device: Readable) => Promise<NodeEdits>) | undefined;
  readonly verification: Verification;
}

/** Reads a request for each node that asks. Throws for one that is down, or whose schema the request does not fit. */
export function partReader(
  devices: FleetDevices,
  { changes, checks = [] }: Pick<ApplyRequest, 'changes' | 'checks'>,
): (node: string, numbers: readonly number[]) => Promise<NodePart> {
  const reader = new EditReader(devices.dialect);
  const verifications = new Map<Schema, Verification>();
  return async (node, numbers) => {
    const written: RequestedEdit[] = numbers.flatMap((number) => changes[number] ?? []);
    const datastore = devices.at(node);
    const { schema } = datastore;
    const variables = { node, labels: devices.labelsOf(node) };
    const own = await reader.read(schema, written, variables);
    const verification = verifications.get(schema) ?? new Verification(schema, checks);
    verifications.set(schema, verification);
    const expand: NodePart['expand'] =
      own.matched === undefined ? undefined : (device) => reader.expand(device, written, variables);
    return { node, datastore, own, expand, verification };
  };
}

/** The part of each node, and the nodes that cannot take part. */
export async function partsOf(devices: FleetDevices, request: ApplyRequest): Promise<[NodePart[], NodeResult[]]> {
  const [read, pause] = [partReader(devices, request), pacer()];
  const [parts, refused]: [NodePart[], NodeResult[]] = [[], []];
  for (const { node, changes } of request.nodes) {
    try {
      parts.push(await read(node, changes));
    } catch (error) {
      refused.push(failureOf(node, error));
    }
    await pause();
  }
  return [parts, refused];
}
