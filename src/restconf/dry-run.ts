import type { Datastore, EditOptions } from '../data/datastore.ts';
import type { RpcError } from '../data/errors.ts';
import { type PlainErrors, plainErrors } from '../data/output/plain-errors.ts';
import type { Edit } from '../data/tree/edit.ts';
import { textElement } from '../data/xml/escape.ts';
import { OWN_NAMESPACE } from '../data/xml/namespaces.ts';
import { type PlainPreview, plainPreview } from '../fleet/preview.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond } from './output.ts';

/** Answers a write that has `dry-run=true`. Whatever the real write would refuse before editing is refused here too. */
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
