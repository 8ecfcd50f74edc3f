import { escapeText } from '../data/xml/escape.ts';
import { decodeReferences } from '../data/xml/references.ts';
import { type Interruptible, runAtOnce, shouldYield } from '../runtime/interruptible.ts';
import { MASK, type Schema } from '../yang/schema.ts';
import { isSecretName } from '../yang/secrets.ts';

/** Shorter values would match all over a message, and are no secret worth the name. */
const SHORTEST_SECRET = 3;

type Span = [start: number, end: number];

/** Where each secret lies. The search works on text, so a broken or cut message is masked too. */
function* secretSpans(xml: string, schema: Schema | undefined): Interruptible<Span[]> {
  const isSecret = (name: string): boolean => isSecretName(name) || schema?.secretNames.has(name) === true;
  const spans: Span[] = [];
  const openingTag = /<((?:[\w.-]+:)?([\w.-]+))(?:\s[^<>]*)?\/?>/g;
  for (let tag = openingTag.exec(xml); tag; tag = openingTag.exec(xml)) {
    if (shouldYield()) yield;
    if (tag[0].includes('insert=')) spans.push(...pointSpans(tag[0], tag[2] as string, tag.index, isSecret));
    if (!isSecret(tag[2] as string) || tag[0].endsWith('/>')) continue;
    const start = openingTag.lastIndex;
    const closingTag = new RegExp(`</${tag[1]?.replaceAll('.', '\\.')}\\s*>`, 'g');
    closingTag.lastIndex = start;
    openingTag.lastIndex = closingTag.exec(xml)?.index ?? xml.length;
    spans.push([start, openingTag.lastIndex]);
  }
  return spans;
}

/** An entry is placed beside another, which an attribute names by its value or its keys (RFC 7950 §7.7.9, §7.8.6). */
function* pointSpans(tag: string, name: string, offset: number, isSecret: (name: string) => boolean): Generator<Span> {
  const point = /:(value|key)="([^"]*)"/d.exec(tag);
  const [start, end] = point?.indices?.[2] ?? [0, 0];
  if (point?.[1] === 'value' && isSecret(name)) yield [offset + start, offset + end];
  if (point?.[1] !== 'key') return;
  for (const { 1: key = '', 2: quote = '', 3: value = '', 0: whole, index } of tag
    .slice(start, end)
    .matchAll(/[[:]([\w.-]+)=('|&quot;)(.*?)\2/g)) {
    const last = offset + start + index + whole.length - quote.length;
    if (isSecret(name) || (key !== 'key' && isSecret(key))) yield [last - value.length, last];
  }
}

export function maskSecrets(xml: string, schema?: Schema): string {
  return runAtOnce(maskingSecrets(xml, schema));
}

/** The message with its secret elements emptied. Without a schema, secrets are told by their names alone. */
export function* maskingSecrets(xml: string, schema?: Schema): Interruptible<string> {
  let masked = '';
  let at = 0;
  for (const [start, end] of yield* secretSpans(xml, schema)) {
    masked += xml.slice(at, start) + MASK;
    at = end;
  }
  return masked + xml.slice(at);
}

/** Masks the secrets of `request` in other text: a device may repeat in its error the value that it refused. */
export function scrubberFor(request: string, schema?: Schema): (text: string) => string {
  let secrets: string[] | undefined;
  return (text) => {
    // A request may be large, and most replies have no text to scrub.
    secrets ??= secretsOf(request, schema);
    return secrets.reduce((scrubbed, secret) => scrubbed.replaceAll(secret, MASK), text);
  };
}

/** The longest first, each in the forms in which a device may repeat it. */
function secretsOf(request: string, schema: Schema | undefined): string[] {
  return runAtOnce(secretSpans(request, schema))
    .flatMap(([start, end]) => request.slice(start, end).split(/<[^<>]*>/))
    .map((written) => decodeReferences(written, true) as string)
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .flatMap((secret) => [escapeText(secret).replaceAll('"', '&quot;'), escapeText(secret), secret])
    .sort((a, b) => b.length - a.length);
}
