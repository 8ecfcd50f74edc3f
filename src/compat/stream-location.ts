import { percentDecode, STANDARD_ROOT } from '../data/path/url.ts';
import { textElement } from '../data/xml/escape.ts';
import { headerOf, type Request, type Response } from '../restconf/exchange.ts';
import { requireAcceptable } from '../restconf/media.ts';
import type { Interceptor } from '../restconf/service.ts';
import type { StreamLocations } from '../streams/core/locations.ts';
import { parseListenOptions } from '../streams/core/options.ts';
import type { Streams } from '../streams/streams.ts';

const STREAMS = '/ietf-restconf-monitoring(?::|%3[Aa])restconf-state/streams/stream';
/** Up to OpenDaylight 6, a GET of the name after a slash answers with the stream's location. */
const LOCATE = new RegExp(`^(?:/\\w+/data${STREAMS}|(${STANDARD_ROOT}/streams/stream))/(.+)$`);
/** In later releases the name is a list key, but scripts paste it in without encoding its slashes. */
const ENTRY = new RegExp(`^(/\\w+/data${STREAMS}=)(.+?)(/access=\\w+(?:/\\w+)?|/access)?$`);

/** Clients put a name into a URL as it is, or percent-encode all of it. */
export function streamNameIn(written: string): string {
  return /[/=]/.test(written) ? written : percentDecode(written);
}

/** Serves the URLs that hold the name of a stream. Such a name has slashes, so it cannot be parsed as a path. */
export class StreamLocator implements Interceptor {
  constructor(
    private readonly streams: Streams,
    private readonly locations: StreamLocations,
  ) {}

  /** Gives undefined for any other request. `read` serves the request once the name in its URL is encoded. */
  serve(request: Request, read: (request: Request) => Promise<Response> | Response): Promise<Response> | undefined {
    if (!request.url.includes('/streams/stream') || (request.method !== 'GET' && request.method !== 'HEAD'))
      return undefined;
    const [path = '', query = ''] = request.url.split(/\?(.*)/s);
    const [, draftRoot, located] = LOCATE.exec(path) ?? [];
    if (located) return this.locate(request, streamNameIn(located), query, draftRoot !== undefined);
    const [, list, key, below = ''] = ENTRY.exec(path) ?? [];
    if (!key) return undefined;
    return this.streams
      .find(streamNameIn(key), request.caller)
      .then((name) => read({ ...request, url: `${list}${encodeURIComponent(name)}${below}?${query}` }));
  }

  /**
   * The query parameters are checked here, and passed on in the location. The pre-RFC URL always gives a WebSocket
   * location.
   */
  private async locate(request: Request, written: string, query: string, isDraft: boolean): Promise<Response> {
    const accept = requireAcceptable(headerOf(request, 'accept'));
    parseListenOptions(query);
    const location = this.locations.notif(
      request,
      await this.streams.find(written, request.caller),
      query,
      isDraft ? false : undefined,
    );
    const body =
      accept.encoding === 'json'
        ? JSON.stringify({ 'subscribe-to-notification:location': location })
        : textElement('location', location).replace('>', ' xmlns="subscribe:to:notification">');
    return { status: 200, headers: { 'content-type': accept.name, location }, body: [body] };
  }
}
