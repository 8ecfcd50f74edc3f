import { Readable } from 'node:stream';
import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { OpenApiObject } from '../openapi/components.ts';
import { EXPLORER_HEADERS, explorerFile } from '../openapi/explorer.ts';
import { type DocumentScope, parseScope } from '../openapi/scope.ts';
import { securitySchemes } from '../openapi/security.ts';
import type { OpenApi } from '../openapi/service.ts';
import type { Forwarder } from '../src/cluster/forwarder.ts';
import { absentAt } from '../src/data/errors.ts';
import { quote } from '../src/runtime/suggest.ts';
import { cookieName, SESSION_COOKIE } from './cookies.ts';
import { serveOrForward } from './forward.ts';
import { send } from './http.ts';
import { prefixOf } from './proxy.ts';

const API = '/openapi/api/v3';
const EXPLORER = '/openapi/explorer';
const JSON_HEADERS = { 'content-type': 'application/json', 'cache-control': 'no-cache' };

type DocumentRequest = FastifyRequest<{ Params: { mount?: string; module?: string } }>;

/** Call this before any route is added. The routes whose schema has `tags` then appear in the gateway's document. */
export async function collectFixedRoutes(app: FastifyInstance): Promise<void> {
  await app.register(swagger, { openapi: {}, hideUntagged: true });
}

export function openApiRoutes(
  app: FastifyInstance,
  openApi: OpenApi,
  forwarder: Forwarder | undefined,
  issuer: string | undefined,
): void {
  const described = (summary: string): object => ({ schema: { tags: ['gateway'], summary } });
  const fixedPaths = (): OpenApiObject => app.swagger().paths ?? {};
  const scopeOf = ({ url, params }: DocumentRequest): DocumentScope =>
    parseScope(url.split(/\?(.*)/s)[1] ?? '', params.module);

  app.get(`${API}/mounts`, described('The connected devices, each with its number'), ({ caller }) =>
    openApi.mounts(caller),
  );
  for (const [path, summary] of [
    ['single', "The gateway's OpenAPI document"],
    [':module', "The part of it that is one module's"],
    ['mounts/:mount', "A device's OpenAPI document, by its number or node-id"],
    ['mounts/:mount/:module', "The part of it that is one module's"],
  ] as const) {
    app.get(`${API}/${path}`, described(summary), (request: DocumentRequest, reply) =>
      serveOrForward(
        forwarder,
        request,
        reply,
        async () =>
          openApi.document(request.params.mount, scopeOf(request), request.caller, {
            fixedPaths,
            server: prefixOf(request) || '/',
            securitySchemes: securitySchemes(cookieName(request, SESSION_COOKIE), issuer),
          }),
        (document) => reply.headers(JSON_HEADERS).send(Readable.from(document)),
      ),
    );
  }
  for (const path of ['single', 'mounts/:mount']) {
    app.get(
      `${API}/${path}/meta`,
      described('Its modules, and the figures for paging through them'),
      (request: DocumentRequest, reply) =>
        serveOrForward(
          forwarder,
          request,
          reply,
          async () => openApi.meta(request.params.mount, scopeOf(request), request.caller),
          (meta) => reply.send(meta),
        ),
    );
  }
  for (const path of [`${API}/ui`, '/openapi', '/openapi/', EXPLORER, `${EXPLORER}/`]) {
    app.get(path, (request, reply) =>
      reply.redirect(`${prefixOf(request)}${EXPLORER}/index.html${/\?.*/.exec(request.url)?.[0] ?? ''}`, 303),
    );
  }
  app.get<{ Params: { file: string } }>(`${EXPLORER}/:file`, async ({ params }, reply) => {
    const file = await explorerFile(params.file);
    if (!file) throw absentAt([], `the explorer has no file ${quote(params.file)}; it starts at index.html`);
    return send(reply, {
      status: 200,
      headers: { ...EXPLORER_HEADERS, 'content-type': file.type },
      body: [file.content],
    });
  });
}
