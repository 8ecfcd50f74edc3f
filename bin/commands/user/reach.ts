import type { Gateway } from '../../../src/client/index.ts';
import { RpcError } from '../../../src/data/errors.ts';
import { parsePattern } from '../../../src/data/path/pattern.ts';
import { messageOf } from '../../../src/runtime/log.ts';
import type { Schema } from '../../../src/yang/schema.ts';
import { Models } from '../../fleet/models.ts';
import { encodedPath, readingsOf } from '../../fleet/typed-path.ts';
import { warn } from '../../terminal/text.ts';

/** The devices and the data that a grant or a token is for. */
export interface Reach {
  readonly select?: string | undefined;
  readonly path?: string[] | undefined;
}

/** The gateway takes a selector or a path that fits nothing yet, so a slip of the pen gets a warning here. */
export async function resolveReach(gateway: Gateway, { select, path }: Reach): Promise<Reach> {
  if (select === undefined && !path) return {};
  const nodes = await gateway.nodes({ select }, { onWarning: () => {} });
  if (select !== undefined && nodes.length === 0) warn(`no node matches ${select} at present`);
  if (!path) return { select };
  const connected = nodes.flatMap(({ id, status }) => (status === 'connected' ? id : []));
  const schemas = (await new Models(gateway).group(connected)).groups.map(({ schema }) => schema);
  return { select, path: path.map((typed) => asInUrl(typed.replace(/^\/?/, '/').replace(/(?<=.)\/$/, ''), schemas)) };
}

export function limitsOf({ role, select, path = [] }: Reach & { readonly role?: string | undefined }): string[] {
  return [role ?? [], select ?? [], path].flat();
}

/** A typed key may hold a bare "/", which only a model can tell from the end of the key. */
function asInUrl(typed: string, schemas: readonly Schema[]): string {
  let problem: string | undefined;
  for (const schema of schemas) {
    try {
      parsePattern(schema, [], typed);
      return typed;
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
    }
    try {
      const encoded = encodedPath(readingsOf(schema, typed).all[0]).replace(/^\/?/, '/');
      parsePattern(schema, [], encoded);
      return encoded;
    } catch (error) {
      problem ??= messageOf(error);
    }
  }
  if (problem) warn(`${typed} fits none of the connected nodes: ${problem}`);
  return typed;
}
