import type { Datastore, EditOptions } from '../data/datastore.ts';
import { type Encoding, OWN_NAMESPACE } from '../data/embedded.ts';
import type { RpcError } from '../data/errors.ts';
import { formatPath } from '../data/path/path.ts';
import { masked } from '../data/secrets.ts';
import { chunksToString } from '../data/sink.ts';
import type { Preview } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import { type DataNode, emit, emitChildren } from '../data/tree/tree.ts';
import { printable, textElement } from '../data/xml/escape.ts';
import { maskSecrets } from '../netconf/mask.ts';
import type { Schema } from '../yang/schema.ts';
import { type PlainErrors, plainErrors } from './errors.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond, writerOf } from './output.ts';

/** The grouping `preview` of our YANG module. `before` and `after` are text in the reply's encoding. */
export interface PlainPreview {
  readonly change: readonly { readonly path: string; readonly before?: string; readonly after?: string }[];
  readonly rpc: readonly string[];
  readonly validation: Preview['verdict'];
  readonly warning: readonly string[];
}

/** Answers a write that has `dry-run=true`. What the real write would refuse before it edits is refused alike. */
export async function dryRun(
  exchange: Exchange,
  edits: readonly Edit[],
  precondition: EditOptions['precondition'],
): Promise<Response> {
  const { datastore, accept } = exchange;
  const staged = await (datastore.stage as NonNullable<Datastore['stage']>)(edits, { precondition, isDryRun: true });
  const preview = await staged
    .lock()
    .then(() => staged.rehearse())
    .finally(() => staged.end('undo'));
  const plain = plainPreview(preview, datastore.schema, accept.encoding);
  const errors = errorsOf(preview.refusal);
  return respond(exchange, 200, [accept.encoding === 'json' ? inJson(plain, errors) : inXml(plain, errors)]);
}

/** Such a reply tends to end up in a log, so it shows no secret, not even the caller's own. */
export function plainPreview(preview: Preview, schema: Schema, encoding: Encoding): PlainPreview {
  const textOf = (data: DataNode): string => {
    const writer = writerOf(schema, encoding);
    (data.schema.kind === 'root' ? emitChildren : emit)(masked(data), writer);
    return chunksToString(writer.finish());
  };
  return {
    change: preview.changes.map(({ path, before, after }) => ({
      path: `/${formatPath(path)}`,
      ...(before && { before: textOf(before) }),
      ...(after && { after: textOf(after) }),
    })),
    rpc: preview.rpcs.map(maskSecrets),
    validation: preview.verdict,
    warning: preview.warnings.map(printable),
  };
}

function errorsOf(refusal: RpcError | undefined): PlainErrors | undefined {
  return refusal && plainErrors([refusal]);
}

function inJson({ change, ...rest }: PlainPreview, errors: PlainErrors | undefined): string {
  const member = (name: string, json: string | undefined): string[] => (json ? [`"${name}":${json}`] : []);
  const changes = change.map(
    ({ path, before, after }) =>
      `{${[...member('path', JSON.stringify(path)), ...member('before', before), ...member('after', after)]}}`,
  );
  const others = Object.entries({ ...rest, errors }).flatMap(([name, value]) =>
    Array.isArray(value) && value.length === 0 ? [] : member(name, JSON.stringify(value)),
  );
  return `{"ofgate:dry-run":{${[...member('change', changes.length > 0 ? `[${changes}]` : undefined), ...others]}}}`;
}

function inXml({ change, rpc, validation, warning }: PlainPreview, errors: PlainErrors | undefined): string {
  const element = (name: string, xml: string | undefined): string => (xml ? `<${name}>${xml}</${name}>` : '');
  const faults = errors?.error.map((error) =>
    element(
      'error',
      Object.entries(error)
        .map(([name, text]) => textElement(name, text))
        .join(''),
    ),
  );
  const content = [
    ...change.map(({ path, before, after }) =>
      element('change', textElement('path', path) + element('before', before) + element('after', after)),
    ),
    ...rpc.map((text) => textElement('rpc', text)),
    textElement('validation', validation),
    ...warning.map((text) => textElement('warning', text)),
    element('errors', faults?.join('')),
  ];
  return `<dry-run xmlns="${OWN_NAMESPACE}">${content.join('')}</dry-run>`;
}
