import { absentAt, rpcError } from '../data/errors.ts';
import { percentDecode } from '../data/path/url.ts';
import { textElement } from '../data/xml/escape.ts';
import { RESTCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import type { Module, Schema, Submodule } from '../yang/schema.ts';
import type { Exchange, Handler, Response } from './exchange.ts';
import { DATA_TYPES, type MediaType, negotiate, requireAcceptable } from './media.ts';
import { respond } from './output.ts';
import { formatYin } from './yin.ts';

export const YANG_TEXT = 'application/yang';
const YIN: MediaType = { name: 'application/yin+xml', encoding: 'xml', isPatch: false };
const TEXT_TYPES = [YANG_TEXT, 'text/plain'].map((name): MediaType => ({ name, encoding: 'json', isPatch: false }));

export function typeForModule(accept: string | undefined): MediaType {
  return negotiate(accept, undefined, [...TEXT_TYPES, YIN, ...DATA_TYPES]) ?? requireAcceptable(accept);
}

/**
 * The modules of a datastore, at the URLs of each OpenDaylight generation: `NAME?revision=R`, `NAME/R` and
 * `module/NAME/R/schema` give a text; `module/NAME/R` and the bare root describe one module and all of them.
 */
export function moduleHandler(segments: readonly string[]): Handler {
  return (exchange) => {
    const { schema } = exchange.datastore;
    const words = segments.map(percentDecode);
    if (words.length === 0) return describe(exchange, [...schema.modules.values()], true);
    const isListed = words[0] === 'module' && words.length > 2;
    const [name = '', revision = exchange.parameters.revision, ...rest] = words.slice(Number(isListed));
    if (rest.length > 0 && !(isListed && rest.join('/') === 'schema'))
      throw absentAt([], 'a module has nothing below it');
    const source = findText(schema, name, revision);
    const module = schema.modules.get(name);
    if (isListed && rest.length === 0 && module) return describe(exchange, [module], false);
    if (exchange.accept === YIN) return respond(exchange, 200, [formatYin(source.text, schema)]);
    return { status: 200, headers: { 'content-type': YANG_TEXT }, body: [source.text] };
  };
}

function findText(schema: Schema, name: string, revision: string | undefined): Submodule {
  if (revision && !/^\d{4}-\d\d-\d\d$/.test(revision)) {
    throw rpcError('protocol', 'invalid-value', `the revision ${quote(revision)} is not a date such as 2013-07-15`);
  }
  const all = [...schema.modules.values()].flatMap((module) => [module, ...module.submodules]);
  const found = all.find((source) => source.name === name);
  const names = all.map((source) => source.name);
  if (!found) throw absentAt([], `there is no module ${quote(name)}${suggest(name, names)}`);
  if (revision && revision !== found.revision) {
    throw absentAt([], `${name} is here in the revision ${found.revision || '(none)'}, not ${revision}`);
  }
  return found;
}

function describe(exchange: Exchange, modules: readonly Module[], isWhole: boolean): Response {
  const { request } = exchange;
  const accept = requireAcceptable(request.headers.accept as string | undefined);
  const answer = (text: string): Response => respond({ accept }, 200, [text]);
  if (accept.encoding === 'json') {
    const module = modules.map(({ name, revision, namespace, features }) => ({
      name,
      revision,
      namespace,
      feature: features.length > 0 ? features : undefined,
    }));
    return answer(JSON.stringify(isWhole ? { modules: { module } } : { module }));
  }
  const declaration = ` xmlns="${RESTCONF_NAMESPACE}"`;
  const entries = modules.map(({ name, revision, namespace, features }) => {
    const leaves = Object.entries({ name, revision, namespace }).concat(
      features.map((feature) => ['feature', feature]),
    );
    return `<module${isWhole ? '' : declaration}>${leaves.map((leaf) => textElement(...leaf)).join('')}</module>`;
  });
  return answer(isWhole ? `<modules${declaration}>${entries.join('')}</modules>` : entries.join(''));
}
