import type { ErrorDetail, RpcError } from '../errors.ts';
import { formatJsonIdentifier, identifierOf } from '../path/instance-identifier.ts';
import { childElements, formatElement, ownText } from '../xml/element.ts';
import { printable } from '../xml/escape.ts';

/** The grouping `errors` of the module `ofgate`. */
export interface PlainErrors {
  readonly error: readonly Readonly<Record<string, string | undefined>>[];
}

/** Errors as part of a reply's data. Every leaf is a string, because the error paths belong to a device's schema. */
export function plainErrors(errors: readonly RpcError[]): PlainErrors {
  const asText = (detail: ErrorDetail): Record<string, string | undefined> =>
    Object.fromEntries(
      Object.entries({ ...errorLeaves(detail), 'error-info': infoAsText(detail) }).map(([name, text]) => [
        name,
        text && printable(text),
      ]),
    );
  return { error: errors.flatMap(({ details }) => details.map(asText)) };
}

/** The leaves of one error (RFC 8040 §7.1), except for `error-info`. */
export function errorLeaves(detail: ErrorDetail): Record<string, string | undefined> {
  return {
    'error-type': detail.type,
    'error-tag': detail.tag,
    'error-app-tag': detail.appTag,
    'error-path': detail.path?.length ? formatJsonIdentifier(identifierOf(detail.path)) : undefined,
    'error-message': detail.message,
  };
}

/** OpenDaylight's `error-info` is a string. */
export function infoAsText({ info }: ErrorDetail): string | undefined {
  return info
    ?.map((element) =>
      childElements(element).length > 0 ? formatElement(element) : `${element.name}: ${ownText(element).trim()}`,
    )
    .join('; ');
}
