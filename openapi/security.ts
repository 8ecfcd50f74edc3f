import type { OpenApiObject } from './components.ts';

/** The ways to log in. `issuer` is that of the OpenID provider, if there is one. */
export function securitySchemes(cookie: string, issuer: string | undefined): OpenApiObject {
  return {
    basicAuth: { type: 'http', scheme: 'basic' },
    token: { type: 'http', scheme: 'bearer' },
    session: { type: 'apiKey', in: 'cookie', name: cookie, description: 'Set by POST /session, or by single sign-on.' },
    ...(issuer && {
      sso: { type: 'openIdConnect', openIdConnectUrl: `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration` },
    }),
  };
}
