import type { Datastore, EditOptions } from '../data/datastore.ts';
import type { RpcError } from '../data/errors.ts';
import { type PlainErrors, plainErrors } from '../data/output/plain-errors.ts';
import { chunking } from '../data/sink.ts';
import type { Edit } from '../data/tree/edit.ts';
import { escapeText, textElement } from '../data/xml/escape.ts';
import { OWN_NAMESPACE } from '../data/xml/namespaces.ts';
import { type PlainPreview, plainPreview } from '../fleet/preview.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { slicesOf } from '../runtime/text.ts';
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
  const plain = await runPaced(plainPreview(preview, datastore.schema, accept.encoding));
  const errors = errorsOf(preview.refusal);
  const pieces = accept.encoding === 'json' ? inJson(plain, errors) : inXml(plain, errors);
  return respond(exchange, 200, await runPaced(chunking(pieces)));
}

function errorsOf(refusal: RpcError | undefined): PlainErrors | undefined {
  return refusal && plainErrors([refusal]);
}

function* inJson(
  { change, rpc, validation, warning }: PlainPreview,
  errors: PlainErrors | undefined,
): Generator<string> {
  const member = (name: string, json: string | undefined): string => (json ? `,"${name}":${json}` : '');
  yield '{"ofgate:dry-run":{';
  for (const [index, { path, before, after }] of change.entries()) {
    yield index === 0 ? '"change":[' : ',';
    yield `{"path":${JSON.stringify(path)}${member('before', before)}${member('after', after)}}`;
  }
  if (change.length > 0) yield '],';
  for (const [index, text] of rpc.entries()) {
    yield index === 0 ? '"rpc":["' : '","';
    for (const slice of slicesOf(text)) yield JSON.stringify(slice).slice(1, -1);
  }
  if (rpc.length > 0) yield '"],';
  yield `${JSON.stringify({ validation, warning: warning.length > 0 ? warning : undefined, errors }).slice(1)}}`;
}

function* inXml(
  { change, rpc, validation, warning }: PlainPreview,
  errors: PlainErrors | undefined,
): Generator<string> {
  const element = (name: string, xml: string | undefined): string => (xml ? `<${name}>${xml}</${name}>` : '');
  const faults = errors?.error.map((error) =>
    element(
      'error',
      Object.entries(error)
        .map(([name, text]) => textElement(name, text))
        .join(''),
    ),
  );
  yield `<dry-run xmlns="${OWN_NAMESPACE}">`;
  for (const { path, before, after } of change)
    yield element('change', textElement('path', path) + element('before', before) + element('after', after));
  for (const text of rpc) {
    yield '<rpc>';
    for (const slice of slicesOf(text)) yield escapeText(slice);
    yield '</rpc>';
  }
  yield textElement('validation', validation);
  for (const text of warning) yield textElement('warning', text);
  yield `${element('errors', faults?.join(''))}</dry-run>`;
}
