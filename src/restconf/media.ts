import { rpcError } from '../data/errors.ts';
import { quote } from '../runtime/suggest.ts';

export interface MediaType {
  readonly name: string;
  readonly encoding: 'json' | 'xml';
  readonly isPatch: boolean;
}

function mediaType(name: string): MediaType {
  return { name, encoding: name.endsWith('json') ? 'json' : 'xml', isPatch: name.includes('patch+') };
}

export const YANG_JSON: MediaType = mediaType('application/yang-data+json');
export const YANG_XML: MediaType = mediaType('application/yang-data+xml');

/** What `Accept-Patch` lists. */
export const PATCH_TYPES: readonly MediaType[] = [
  YANG_JSON,
  YANG_XML,
  ...[
    'application/json',
    'application/xml',
    'text/xml',
    'application/yang-patch+json',
    'application/yang-patch+xml',
  ].map(mediaType),
];

const DRAFT_TYPES = ['data', 'operation', 'api', 'patch', 'patch-status'].flatMap((kind) =>
  ['json', 'xml'].map((encoding) => mediaType(`application/yang.${kind}+${encoding}`)),
);

/** In order of preference. */
export const DATA_TYPES: readonly MediaType[] = [...PATCH_TYPES, ...DRAFT_TYPES];

const USE_INSTEAD = `${YANG_JSON.name} or ${YANG_XML.name}`;

function parse(header: string): { name: string; parameter: (name: string) => string | undefined } {
  const [name = '', ...parameters] = header
    .toLowerCase()
    .split(';')
    .map((part) => part.trim());
  const parameter = (wanted: string): string | undefined =>
    parameters
      .find((part) => part.startsWith(`${wanted}=`))
      ?.slice(wanted.length + 1)
      .replaceAll('"', '');
  return { name, parameter };
}

/** The type of a request's body, with the charset that the header gives. */
export function parseContentType(header: string | undefined): MediaType & { readonly charset: string | undefined } {
  const { name, parameter } = parse(header ?? '');
  const found = DATA_TYPES.find((type) => type.name === name);
  if (found) return { ...found, charset: parameter('charset') };
  const problem = name === '' ? 'the body has no Content-Type' : `the Content-Type ${quote(name)} is not supported`;
  const curl =
    name === 'application/x-www-form-urlencoded'
      ? ` (curl sends this unless it is given -H 'Content-Type: ${YANG_JSON.name}')`
      : '';
  throw rpcError('protocol', 'invalid-value', `${problem}${curl}; use ${USE_INSTEAD}`, 'bad-media-type');
}

/** RFC 8040's type for data in the encoding of that `Content-Type`, if it is one of ours. */
export function dataTypeOf(header: string | undefined): MediaType | undefined {
  const name = header && parse(header).name;
  const encoding = name && DATA_TYPES.find((type) => type.name === name)?.encoding;
  return encoding ? { json: YANG_JSON, xml: YANG_XML }[encoding] : undefined;
}

/** The best type that an `Accept` header allows (RFC 9110 §12.5.1); undefined if it allows none. */
export function negotiate(
  accept: string | undefined,
  preferred = YANG_JSON,
  offered = DATA_TYPES,
): MediaType | undefined {
  if (!accept || accept === '*/*') return preferred;
  const ranges = accept.split(',').map(parse);
  const names = ranges.map(({ name }) => name);
  let best: MediaType | undefined;
  let bestRank = [0, 0, 0];
  for (const type of [preferred, ...offered]) {
    const patterns = [type.name, `${type.name.split('/')[0]}/*`, '*/*'];
    const specificity = patterns.findIndex((pattern) => names.includes(pattern));
    const at = names.indexOf(patterns[specificity] as string);
    const quality = at < 0 ? 0 : Number(ranges[at]?.parameter('q') ?? 1);
    const rank = [quality, -specificity, -at];
    const differs = rank.findIndex((value, index) => value !== bestRank[index]);
    if (quality > 0 && (rank[differs] ?? 0) > (bestRank[differs] ?? 0)) [best, bestRank] = [type, rank];
  }
  // No reply is a YANG Patch, but clients that send one often put its type in `Accept` too.
  return best?.isPatch ? (best.encoding === 'json' ? YANG_JSON : YANG_XML) : best;
}

export function requireAcceptable(accept: string | undefined, preferred?: MediaType): MediaType {
  const found = negotiate(accept, preferred);
  if (found) return found;
  throw rpcError(
    'protocol',
    'invalid-value',
    `nothing in Accept: ${quote(accept ?? '')} can be given; accept ${USE_INSTEAD}`,
    'not-acceptable',
  );
}
