import type { Response } from './exchange.ts';

const MAX_WARNING_LENGTH = 500;

/** The response with a `Warning` header (RFC 7234 §5.5), if there is anything to warn of. */
export function withWarnings(response: Response, texts: readonly string[] | undefined): Response {
  if (!texts) return response;
  const warning = texts.map((text) => `299 ofgate "${headerText(text)}"`).join(', ');
  return { ...response, headers: { ...response.headers, warning } };
}

/** A warning may repeat a device's words, which must not end the quoted string or the header. */
function headerText(text: string): string {
  return text
    .slice(0, MAX_WARNING_LENGTH)
    .replace(/[^ -~]/g, '?')
    .replace(/["\\]/g, '\\$&');
}
