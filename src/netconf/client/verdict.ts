import { RpcError } from '../../data/errors.ts';
import type { Warn } from '../../data/warnings.ts';
import { childElements, formatElement, ownText, type XmlElement } from '../../data/xml/element.ts';
import { describeTag } from '../../data/xml/omission.ts';
import { decodeReferences } from '../../data/xml/references.ts';
import type { Schema } from '../../yang/schema.ts';
import { maskSecrets, scrubberFor } from '../mask.ts';
import { isWarning, parseRpcError } from '../rpc-error.ts';
import { Unanswered } from '../unanswered.ts';
import type { Operation } from './operations.ts';
import type { VendorVerdicts } from './reply-habits.ts';
import { MAX_ERROR_NODES, type Recipient, type ReplyReader } from './reply-reader.ts';

export interface VerdictContext {
  readonly operation: Operation;
  readonly schema: Schema | undefined;
  readonly explanations: ReadonlyMap<string, string> | undefined;
  readonly verdicts: VendorVerdicts | undefined;
  readonly warn: Warn;
}

const MAX_QUOTED_LENGTH = 300;

/** The error that a reply amounts to, or undefined for a success. Whoever takes an `output` must judge that. */
export function verdictOn(reader: ReplyReader<Recipient>, context: VerdictContext): RpcError | undefined {
  const { fault, elements, rest, sawData } = reader;
  const { operation, schema, verdicts, warn } = context;
  const { expect } = operation;
  if (fault) return new Unanswered(`the device's reply ${fault}`, true);
  if (reader.hasCutErrorInfo) warn(`the device's error-info is cut at the limit of ${MAX_ERROR_NODES} elements`);
  const error = elements.length > 0 ? errorAmong(elements, context) : undefined;
  if (error || expect === 'output' || (sawData && !rest)) return error;
  const children = childElements(rest);
  const isOkay = (child: XmlElement): boolean => saysOk(child) || verdicts?.isOk(child) === true;
  const others = children.filter((child) => !isOkay(child) && !verdicts?.isWrapper(child));
  const hasText = rest !== undefined && ownText(rest).trim() !== '';
  const hasNoMore = others.length === 0 && !hasText;
  // A read that is answered with `ok` has found nothing. Junos answers an edit with warnings in place of the `ok`.
  const isSuccess =
    expect === 'data'
      ? sawData || (children.some(isOkay) && hasNoMore)
      : children.some(isOkay) || (elements.length > 0 && hasNoMore);
  if (!isSuccess) {
    // What comes in place of <data> may be data, which the caller's role may not see.
    const said = rest && (expect === 'data' ? others.map(describeTag).join(', ') : quoteReply(rest, operation, schema));
    return notUnderstood(`<${expect}> nor an error`, said);
  }
  if (expect === 'data' && !sawData)
    warn('the device answered a read with <ok/> and no <data>, which is taken for no data');
  for (const other of others) warn(`the device's reply also holds ${describeTag(other)}, which is not understood`);
  if (hasText) warn("the device's reply also holds text outside any element, which is not understood");
  return undefined;
}

export function notUnderstood(expected: string, said: string | undefined): Unanswered {
  return new Unanswered(`the device's reply holds neither ${expected}${said ? `, but ${said}` : ''}`, true);
}

/** Names the elements of a reply and gives the start of its text, without secrets. */
export function quoteReply(reply: XmlElement, request: Operation, schema: Schema | undefined): string {
  const words = maskSecrets(formatElement(reply), schema).replace(/<[^<>]*>/g, ' ');
  const text = scrubberFor(request.xml, schema)(decodeReferences(words, true) as string);
  const quoted = text.replace(/\s+/g, ' ').trim().slice(0, MAX_QUOTED_LENGTH);
  const names = [...new Set(childElements(reply).map(describeTag))].join(', ').slice(0, MAX_QUOTED_LENGTH);
  return [names, quoted && `the text "${quoted}"`].filter(Boolean).join(' with ');
}

export function isOk(element: XmlElement): boolean {
  return element.name === 'ok' && element.content.every((item) => typeof item === 'string' && item.trim() === '');
}

/** Some devices wrap the `ok`. Beside other content, though, it may speak for only a part of the operation. */
function saysOk(element: XmlElement): boolean {
  const children = childElements(element);
  return isOk(element) || (children.length > 0 && children.every(saysOk) && ownText(element).trim() === '');
}

/** Tells the caller of the warnings, and gives the errors. */
function errorAmong(written: readonly XmlElement[], context: VerdictContext): RpcError | undefined {
  const { operation, schema, explanations, verdicts, warn } = context;
  const scrub = scrubberFor(operation.xml, schema);
  const all = written.map((error) => (error.name === 'rpc-error' || !verdicts ? error : verdicts.asRpcError(error)));
  for (const warning of all.filter(isWarning))
    warn(`the device warns: ${parseRpcError(warning, schema, scrub).message}`);
  const [first, ...rest] = all
    .filter((error) => !isWarning(error))
    .map((error) => parseRpcError(error, schema, scrub, explanations));
  return first && new RpcError([first, ...rest]);
}
