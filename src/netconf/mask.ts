import { isSecretName, MASK } from '../data/secrets.ts';
import { escapeText } from '../data/xml/escape.ts';
import { decodeReferences } from '../data/xml/references.ts';

/** Shorter values would match all over a message, and are no secret worth the name. */
const SHORTEST_SECRET = 3;

/** Where the content of each secret element lies. It works on text, so a broken or cut message is masked too. */
function* secretSpans(xml: string): Generator<[start: number, end: number]> {
  const openingTag = /<((?:[\w.-]+:)?([\w.-]+))(?:\s[^<>]*)?(?<!\/)>/g;
  for (let tag = openingTag.exec(xml); tag; tag = openingTag.exec(xml)) {
    if (!isSecretName(tag[2] as string)) continue;
    const start = openingTag.lastIndex;
    const closingTag = new RegExp(`</${tag[1]?.replaceAll('.', '\\.')}\\s*>`, 'g');
    closingTag.lastIndex = start;
    openingTag.lastIndex = closingTag.exec(xml)?.index ?? xml.length;
    yield [start, openingTag.lastIndex];
  }
}

/** The message with its secret elements emptied. */
export function maskSecrets(xml: string): string {
  let masked = '';
  let at = 0;
  for (const [start, end] of secretSpans(xml)) {
    masked += xml.slice(at, start) + MASK;
    at = end;
  }
  return masked + xml.slice(at);
}

/** Masks the secrets of `request` in other text: a device may repeat in its error the value that it refused. */
export function scrubberFor(request: string): (text: string) => string {
  const secrets = [...secretSpans(request)]
    .flatMap(([start, end]) => request.slice(start, end).split(/<[^<>]*>/))
    .map((written) => decodeReferences(written, true) as string)
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .flatMap((secret) => [escapeText(secret).replaceAll('"', '&quot;'), escapeText(secret), secret])
    .sort((a, b) => b.length - a.length);
  return (text) => secrets.reduce((scrubbed, secret) => scrubbed.replaceAll(secret, MASK), text);
}
