import { STATUS_CODES } from 'node:http';
import { visit } from 'jsonc-parser';
import { decodeReferences } from '../data/xml/references.ts';
import { scrubberFor } from '../netconf/mask.ts';
import { splitPrefix } from '../yang/library.ts';
import { MASK } from '../yang/schema.ts';
import { isSecretName } from '../yang/secrets.ts';
import type { RequestFailure } from './load.ts';

/** Describes an error reply, whose body may be RFC 8040 §7.1 errors in JSON or XML, cut short, or a proxy's page. */
export function refusalOf(status: number, reply: string, sent = '', secrets: readonly string[] = []): RequestFailure {
  const field = (name: string): string | undefined => {
    if (!reply.trimStart().startsWith('<')) return stringsIn(reply, (member) => member === name)[0];
    const text = new RegExp(`<(?:[\\w.-]+:)?${name}(?:\\s[^<>]*)?>([^<]*)`).exec(reply)?.[1];
    return text && decodeReferences(text, true);
  };
  const tag = field('error-tag');
  return {
    kind: tag ? `${status} ${tag}` : String(status),
    // Secrets are masked, since a server may quote the value that it refused.
    describe: () =>
      [...secrets, ...stringsIn(sent, isSecretName)]
        .flatMap((secret) => (secret === '' ? [] : [JSON.stringify(secret).slice(1, -1), secret]))
        .reduce(
          (text, secret) => text.replaceAll(secret, MASK),
          scrubberFor(sent)(field('error-message') ?? STATUS_CODES[status] ?? ''),
        ),
  };
}

/** The values of the members whose local names are wanted, even from JSON that is broken. */
function stringsIn(json: string, isWanted: (name: string) => boolean): string[] {
  const found: string[] = [];
  let member = '';
  try {
    visit(json, {
      onObjectProperty(name) {
        member = splitPrefix(name)[1];
      },
      onLiteralValue: (value: unknown) => void (isWanted(member) && found.push(String(value))),
    });
  } catch (error) {
    // The parser overflows the stack on thousands of nested brackets.
    if (!(error instanceof RangeError)) throw error;
  }
  return found;
}
