/**
 * The request headers that can change what a request does, or its reply. A member of a cluster forwards and signs
 * exactly these, so the type below lets RESTCONF read no other.
 */
export const REQUEST_HEADERS = [
  'accept',
  'content-type',
  'content-encoding',
  'if-match',
  'if-none-match',
  'last-event-id',
  'ofgate-comment',
] as const;

export type RequestHeader = (typeof REQUEST_HEADERS)[number];

export type RequestHeaders = { readonly [Name in RequestHeader]?: string | string[] | undefined };
