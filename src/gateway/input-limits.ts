import { rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import type { DataNode } from '../data/tree/tree.ts';

/** Node allows as much for a request's URL and headers, so whatever fits in a URL fits in an RPC too. */
const MAX_TEXT_LENGTH = 16_384;
const MAX_ENTRIES = 100_000;

/** The procedure, with limits on the strings and lists of its input. Anydata is bounded by the body's limits alone. */
export function withInputLimits({ node, run }: Procedure): Procedure {
  return {
    node,
    async run(call) {
      checkInput(call.input);
      return run(call);
    },
  };
}

function checkInput({ schema, children, value }: DataNode): void {
  if (value && value.text.length > MAX_TEXT_LENGTH)
    throw rpcError('protocol', 'too-big', `${schema.name} is longer than the limit of ${MAX_TEXT_LENGTH} characters`);
  if (children.size > MAX_ENTRIES)
    throw rpcError('protocol', 'too-big', `${schema.name} has more than the limit of ${MAX_ENTRIES} entries`);
  for (const child of children.values()) checkInput(child);
}
