import { isUtf8 } from 'node:buffer';
import { rpcError } from '../data/errors.ts';
import { printable } from '../data/xml/escape.ts';
import { headerOf, type Request, type Response } from './exchange.ts';

/** As for the leaf `comment` of an apply. */
const MAX_COMMENT_LENGTH = 1000;

/** Serves a write with its `ofgate-comment`, and names its entry of the history in `ofgate-change`, also on an error. */
export async function withChangeHeaders(
  request: Request,
  serve: (request: Request) => Promise<Response>,
): Promise<Response> {
  let id: string | undefined;
  const onChange = (given: string): void => {
    id = given;
  };
  const { method, url, headers, body, origin } = request;
  const caller = { ...request.caller, comment: commentIn(request), onChange };
  const response = await serve({ method, url, headers, body, origin, caller });
  return id === undefined ? response : { ...response, headers: { ...response.headers, 'ofgate-change': id } };
}

/** Node gives a header's bytes as Latin-1, and clients send UTF-8 or Latin-1. */
function commentIn(request: Request): string | undefined {
  const bytes = Buffer.from(headerOf(request, 'ofgate-comment') ?? '', 'latin1');
  const comment = printable(bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1'));
  if (comment.length > MAX_COMMENT_LENGTH)
    throw rpcError(
      'protocol',
      'too-big',
      `ofgate-comment is longer than the limit of ${MAX_COMMENT_LENGTH} characters`,
    );
  return comment || undefined;
}
