import { rpcError } from '../data/errors.ts';
import { percentDecode } from '../data/path/url.ts';
import { DEFAULTS_MODES } from '../data/query.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import type { Dialect } from './dialect.ts';

const PAIR = /^([^=]*)=?(.*)$/s;
const PAIR_OR_COLON = /^(content(?=:)|[^=]*).?(.*)$/s;
const READS = ['GET', 'HEAD'];
const CREATES = ['POST', 'PUT'];
const WRITES = [...CREATES, 'PATCH', 'DELETE'];
const LAYOUT = { methods: [...READS, ...WRITES], values: ['true', 'false'] } as const;

/** The query parameters of RFC 8040 §4.8, OpenDaylight and ofgate, with the methods that take each and, if they are few, its values. */
const RULES = {
  content: { methods: READS, values: ['config', 'nonconfig', 'all'] },
  depth: { methods: READS, values: undefined },
  fields: { methods: READS, values: undefined },
  'with-defaults': { methods: READS, values: DEFAULTS_MODES },
  revision: { methods: READS, values: undefined },
  'odl-pretty-print': LAYOUT,
  prettyPrint: LAYOUT,
  insert: { methods: CREATES, values: ['first', 'last', 'before', 'after'] },
  point: { methods: CREATES, values: undefined },
  'dry-run': { methods: WRITES, values: ['true', 'false'] },
} as const;

type Name = keyof typeof RULES;
type ValueOf<Values> = Values extends readonly (infer Value)[] ? Value : string;
export type QueryParameters = { readonly [Key in Name]?: ValueOf<(typeof RULES)[Key]['values']> };

/** A query is split at "&" only, because ";" is part of the syntax of `fields`. */
export function parseParameters(query: string, method: string, dialect: Dialect): QueryParameters {
  const parameters: Record<string, string> = {};
  for (const pair of query.split('&')) {
    if (pair === '') continue;
    const [, rawName = '', rawValue = ''] = (dialect.takesContentColon ? PAIR_OR_COLON : PAIR).exec(pair) ?? [];
    const [name, value] = [percentDecode(rawName), percentDecode(rawValue)];
    if (!Object.hasOwn(RULES, name))
      throw invalid(`there is no query parameter ${quote(name)}${suggest(name, Object.keys(RULES))}`);
    const { methods, values }: { methods: readonly string[]; values: readonly string[] | undefined } =
      RULES[name as Name];
    const isHarmless = method === 'OPTIONS' || (dialect.writesTakeContent && name === 'content' && value === 'config');
    if (!methods.includes(method) && !isHarmless)
      throw invalid(`${name} goes with ${methods.join(' and ')}, not with ${method}`);
    if (name in parameters) throw invalid(`${name} is given twice`);
    if (values && !values.includes(value)) throw invalid(`${name} cannot be ${quote(value)}${suggest(value, values)}`);
    parameters[name] = value;
  }
  return parameters;
}

export function parseDepth(depth: string | undefined): number | undefined {
  if (depth === undefined || depth === 'unbounded') return undefined;
  if (/^\d{1,5}$/.test(depth) && Number(depth) >= 1 && Number(depth) <= 65535) return Number(depth);
  throw invalid(`depth cannot be ${quote(depth)}; it is a number from 1 to 65535, or unbounded`);
}

function invalid(message: string): Error {
  return rpcError('protocol', 'invalid-value', message);
}
