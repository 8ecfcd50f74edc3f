import type { Edit } from '../data/tree/edit.ts';
import { preconditionOf } from './conditions.ts';
import { dryRun } from './dry-run.ts';
import type { Exchange, Response } from './exchange.ts';

/**
 * Makes the edits under the request's preconditions and replies with `answer`, or rehearses them for a dry run.
 * `amendsTarget` is for POST and PATCH, which change the target resource and do not replace it.
 */
export async function submit(
  exchange: Exchange,
  edits: readonly Edit[],
  answer: (created: boolean) => Response,
  { reportCreated = false, amendsTarget = false } = {},
): Promise<Response> {
  const precondition = preconditionOf(exchange, amendsTarget && exchange.dialect.needsTarget);
  if (exchange.parameters['dry-run'] === 'true') return dryRun(exchange, edits, precondition);
  const { created, warnings = [] } = await exchange.datastore.edit(edits, { reportCreated, precondition });
  for (const warning of warnings) exchange.warn(warning);
  return answer(created);
}
