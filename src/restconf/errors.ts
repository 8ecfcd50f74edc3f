import { type Circumstance, RpcError } from '../data/errors.ts';
import { AnyToJson } from '../data/json/any.ts';
import { errorLeaves, infoAsText } from '../data/output/plain-errors.ts';
import { elementOf } from '../data/xml/element.ts';
import { RESTCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { formatErrorFields } from '../netconf/rpc-error.ts';
import { isOutcomeUnknown } from '../netconf/unanswered.ts';
import { runAtOnce } from '../runtime/interruptible.ts';
import type { Dialect } from './dialect.ts';
import type { Response } from './exchange.ts';
import type { MediaType } from './media.ts';

const TAGS_BY_STATUS: Readonly<Record<number, string>> = {
  400: 'invalid-value malformed-message unknown-namespace missing-attribute bad-attribute unknown-attribute missing-element bad-element unknown-element',
  403: 'access-denied',
  409: 'in-use lock-denied resource-denied data-exists data-missing',
  413: 'too-big',
  501: 'operation-not-supported',
  503: 'resource-denied-transport',
};

const STATUS_OF_TAG: ReadonlyMap<string, number> = new Map(
  Object.entries(TAGS_BY_STATUS).flatMap(([status, tags]) =>
    tags.split(' ').map((tag) => [tag, Number(status)] as const),
  ),
);

const STATUS_OF_CIRCUMSTANCE: Readonly<Record<Exclude<Circumstance, 'absent' | 'timeout'>, number>> = {
  unauthenticated: 401,
  'bad-method': 405,
  'not-acceptable': 406,
  'precondition-failed': 412,
  'bad-media-type': 415,
  throttled: 429,
};

/** The first error sets the status (RFC 8040 §7). */
export function statusOf({ circumstance, tag }: RpcError, dialect: Dialect): number {
  if (circumstance === 'absent') return dialect.absentStatus;
  if (circumstance === 'timeout') return dialect.timeoutStatus;
  return circumstance ? STATUS_OF_CIRCUMSTANCE[circumstance] : (STATUS_OF_TAG.get(tag) ?? 500);
}

/** One error in place of several: the last, with the messages of all. Doubt about the outcome is never dropped. */
export function joined(error: RpcError): RpcError {
  const [first, ...others] = error.details;
  const last = others.at(-1) ?? first;
  const message = error.details.map((detail) => detail.message).join(' ');
  const { appTag } = isOutcomeUnknown(error) ? first : last;
  return new RpcError([{ ...last, message, appTag }], error.circumstance);
}

export function errorResponse(error: RpcError, dialect: Dialect, type: MediaType): Response {
  const text =
    type.encoding === 'json'
      ? JSON.stringify({ [dialect.errorsMember]: errorsInJson(error, dialect) })
      : `<errors xmlns="${RESTCONF_NAMESPACE}">${errorsInXml(error, RESTCONF_NAMESPACE)}</errors>`;
  return { status: statusOf(error, dialect), headers: { 'content-type': type.name }, body: [text] };
}

/** The content of an `errors` container. */
export function errorsInJson({ details }: RpcError, { infoIsText }: Dialect): object {
  return {
    error: details.map((detail) => ({
      ...errorLeaves(detail),
      'error-info': infoIsText
        ? infoAsText(detail)
        : detail.info && JSON.parse(runAtOnce(new AnyToJson().instance(elementOf('', '', detail.info))).json),
    })),
  };
}

export function errorsInXml({ details }: RpcError, namespace: string): string {
  return details.map((detail) => `<error>${formatErrorFields(detail, namespace)}</error>`).join('');
}
