import { finished } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Forwarded, type Forwarder } from '../src/cluster/forwarder.ts';
import { PEER_STREAMS_URL } from '../src/cluster/peer-protocol.ts';
import { positionOf, type RelayOptions, relay, type StreamSource } from '../src/cluster/relay.ts';
import { streamNameIn } from '../src/compat/stream-location.ts';
import { RpcError, rpcError } from '../src/data/errors.ts';
import { percentDecode, STANDARD_ROOT } from '../src/data/path/url.ts';
import { headerOf } from '../src/restconf/exchange.ts';
import type { Restconf } from '../src/restconf/service.ts';
import type { Log } from '../src/runtime/log.ts';
import type { Meters } from '../src/runtime/meters.ts';
import { CHANGE_PREFIX } from '../src/streams/changes/change-names.ts';
import { abandon, type EventTransport, isSpent, listen, type OpenedStream } from '../src/streams/core/listener.ts';
import type { EventFormat } from '../src/streams/core/notice.ts';
import { parseListenOptions } from '../src/streams/core/options.ts';
import { CHOSEN_PREFIX, type Streams, subscriptionStream } from '../src/streams/streams.ts';
import { sendForwarded } from './forward.ts';
import { send } from './http.ts';
import { sseHeaders, sseTransport } from './sse.ts';
import { type SocketSettings, socketTransport } from './websocket.ts';

export interface StreamRouteOptions extends SocketSettings {
  readonly streams: Streams;
  readonly maxBacklogBytes: number;
  readonly meters: Meters;
  readonly forwarder: Forwarder | undefined;
}

/** A URL prefix of streams. `start` begins the stream's name. Without `encoding`, the name tells the encoding. */
interface StreamRoot {
  readonly prefix: string;
  readonly start?: string;
  readonly encoding?: EventFormat;
}

function streamRoots(restconf: Restconf): StreamRoot[] {
  return [
    ...['/rests', STANDARD_ROOT].flatMap((root): StreamRoot[] => [
      { prefix: `${root}/streams/json/`, encoding: restconf.dialectAt(root).jsonEvents },
      { prefix: `${root}/streams/xml/`, encoding: 'xml' },
    ]),
    { prefix: '/rests/notif/' },
    ...[CHANGE_PREFIX, CHOSEN_PREFIX].map((start) => ({ prefix: `/rests/${start}`, start })),
  ];
}

const FOR_PEERS: StreamRoot = { prefix: PEER_STREAMS_URL, encoding: 'peer' };

/** Every stream URL serves Server-Sent Events, and takes a WebSocket upgrade. */
export function streamRoutes(app: FastifyInstance, restconf: Restconf, options: StreamRouteOptions, log: Log): void {
  const { streams, maxBacklogBytes, meters, forwarder } = options;
  const opened = new WeakMap<
    FastifyRequest,
    { readonly feed: StreamSource } & Pick<RelayOptions, 'encoding' | 'reopen'>
  >();
  const dropped = (request: FastifyRequest) => (reason: string) =>
    log.warn({ client: request.caller.address }, `a listener was dropped: ${reason}`);
  const begin = (request: FastifyRequest, transportAt: (position: string) => EventTransport): (() => void) => {
    const { feed, encoding, reopen } = opened.get(request) as NonNullable<ReturnType<typeof opened.get>>;
    const transport = transportAt(positionOf(feed));
    const isFollowed = feed instanceof Forwarded || (forwarder && !request.isFromPeer);
    const stop = isFollowed
      ? relay(feed, { encoding, transport, maxBacklog: maxBacklogBytes, reopen })
      : listen(feed, encoding, transport, maxBacklogBytes);
    meters.listener(1);
    return () => {
      meters.listener(-1);
      stop();
    };
  };
  for (const { prefix, start = '', encoding } of [...streamRoots(restconf), ...(forwarder ? [FOR_PEERS] : [])]) {
    app.route({
      method: ['OPTIONS', 'POST', 'PUT', 'PATCH', 'DELETE'],
      url: `${prefix}*`,
      handler(request, reply) {
        const problem = `${request.method} is not allowed on a stream; use GET`;
        const refusal = rpcError('protocol', 'operation-not-supported', problem, 'bad-method');
        const response =
          request.method === 'OPTIONS' ? { status: 200, headers: {} } : restconf.refuse(request, refusal);
        return send(reply, { ...response, headers: { ...response.headers, allow: 'GET, HEAD, OPTIONS' } });
      },
    });
    // The stream is opened before any handler runs, so that a refusal is an HTTP error for a WebSocket too.
    const preHandler = async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply | undefined> => {
      try {
        const [path = '', query = ''] = request.url.split(/\?(.*)/s);
        const written = start + path.slice(prefix.length);
        const isDevice = !encoding && !written.includes('/') && new URLSearchParams(query).has('notificationType');
        const name = isDevice ? subscriptionStream(percentDecode(written)) : streamNameIn(written);
        if (encoding === 'peer' && !request.isFromPeer)
          throw rpcError('protocol', 'access-denied', 'this is for the members of the cluster');
        const reopen = (lastEventId: string | undefined): Promise<StreamSource> => {
          const open = async (): Promise<OpenedStream> =>
            streams.open(name, parseListenOptions(query, lastEventId), request.caller, encoding === 'peer');
          return forwarder
            ? forwarder.route(request, open, { ...request.headers, 'last-event-id': lastEventId })
            : open();
        };
        const feed = await reopen(headerOf(request, 'last-event-id'));
        if (feed instanceof Forwarded && feed.response.statusCode > (request.ws ? 204 : 200)) {
          await sendForwarded(reply, feed);
          return reply;
        }
        // An EventSource reconnects to a stream that has ended, until it is answered 204. A WebSocket is just closed.
        if (!(feed instanceof Forwarded) && !request.ws && isSpent(feed)) return send(reply, { status: 204 });
        // The client may have left while the stream was being opened, and then no handler ends it.
        if (feed instanceof Forwarded)
          finished(request.socket, () => feed.response.body.on('error', () => {}).destroy());
        opened.set(request, { feed, reopen, encoding: encoding ?? (name.endsWith('/JSON') ? 'json-odl6' : 'xml') });
        return undefined;
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        const response = restconf.refuse(request, error);
        return send(reply, error.circumstance === 'absent' ? { ...response, status: 404 } : response);
      }
    };
    app.route({
      method: 'HEAD',
      url: `${prefix}*`,
      preHandler,
      handler(request, reply) {
        const { feed } = opened.get(request) as { readonly feed: StreamSource };
        if (!(feed instanceof Forwarded)) abandon(feed);
        reply
          .hijack()
          .raw.writeHead(200, sseHeaders(positionOf(feed)))
          .end();
      },
    });
    app.route({
      method: 'GET',
      url: `${prefix}*`,
      exposeHeadRoute: false,
      config: { isLasting: true },
      preHandler,
      handler(request, reply) {
        const response = reply.hijack().raw;
        const start = (): void => {
          if (!response.destroyed)
            response.once(
              'close',
              begin(request, (position) => sseTransport(response, position, options.heartbeatMillis, dropped(request))),
            );
        };
        // A response that is pipelined behind another has no socket yet, and would never hear that the client left.
        if (response.socket) start();
        else response.once('socket', start);
      },
      wsHandler(socket, request) {
        socket.once(
          'close',
          begin(request, () => socketTransport(socket, options, dropped(request))),
        );
      },
    });
  }
}
