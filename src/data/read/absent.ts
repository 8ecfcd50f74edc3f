import { isLeaf } from '../../yang/schema.ts';
import type { Datastore } from '../datastore.ts';
import { errorAt } from '../errors.ts';
import type { Query } from '../query.ts';

/** How the dialects of RESTCONF differ in their reads. */
export interface ReadRules {
  /** What `content=nonconfig` reads. */
  readonly nonconfig: Query['content'];
  /** A read of a leaf that is not set gives its default (RFC 8040 §3.5.4). */
  readonly readsDefaults: boolean;
  /** The error tag for a read of something that does not exist. */
  readonly absentTag: string;
}

/** Call this when `query` has found nothing. Gives a query for the leaf's default if one applies, and otherwise throws. */
export async function queryForDefault(datastore: Datastore, query: Query, rules: ReadRules): Promise<Query> {
  const node = query.path.at(-1)?.node;
  const hasDefault = node && isLeaf(node) && node.defaults.length > 0;
  if (hasDefault && rules.readsDefaults && !query.defaults) return { ...query, defaults: 'report-all' };
  throw errorAt(query.path, rules.absentTag, (await datastore.whyAbsent?.()) ?? whyAbsent(query), {}, 'absent');
}

function whyAbsent({ path, content, fields }: Query): string {
  if (content === 'config' && !path.at(-1)?.node.config) return 'is state data, which content=config leaves out';
  return fields ? 'does not exist, or has none of those fields' : 'does not exist';
}
