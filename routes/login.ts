import type { FastifyInstance } from 'fastify';
import type { LoginCheck } from '../src/access/login.ts';
import { rpcError } from '../src/data/errors.ts';
import type { Restconf } from '../src/restconf/service.ts';
import { send } from './http.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route needs no login. */
    isPublic?: boolean;
  }
}

/** Turns away every request without a login, before its body is read, unless its route is marked public. */
export function requireLogin(app: FastifyInstance, login: LoginCheck, restconf: Restconf): void {
  app.addHook('onRequest', (request, reply, proceed) => {
    const { authorization } = request.headers;
    if (login(authorization) || request.routeOptions.config.isPublic) {
      proceed();
      return;
    }
    const problem = authorization ? 'the username or password is wrong' : 'this needs a login, with HTTP Basic';
    reply.header('www-authenticate', 'Basic realm="ofgate", charset="UTF-8"');
    send(reply, restconf.refuse(request, rpcError('protocol', 'access-denied', problem, 'unauthenticated')));
  });
}
