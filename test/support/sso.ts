import { CLIENT, LabProvider } from '../../dev/lab/provider.ts';
import { atEnd } from './gateway.ts';
import { cookieOf, visit } from './sessions.ts';
import { ACCESS } from './users.ts';

export const SSO_SECRET = { OFGATE_OIDC_CLIENT_SECRET: CLIENT.secret };

export async function testProvider() {
  const provider = await LabProvider.start();
  atEnd(() => provider.close());
  return provider;
}

export const ssoFlags = ({ issuer }) => ({
  'oidc-issuer': issuer,
  'oidc-client-id': CLIENT.id,
  'oidc-cli-client-id': CLIENT.cliId,
});

export async function putGroup(gateway, name, role, ...grants) {
  const grant = grants.map((each, index) => ({ name: `g${index}`, ...each }));
  const { status, text } = await gateway.send('PUT', `${ACCESS}/group=${name}`, { group: [{ name, role, grant }] });
  if (status >= 300) throw new Error(text);
}

/** Goes through the provider's pages as `user`. Gives the URL that leads away from the provider, if any. */
export async function approve(start, user) {
  const cookies = new Map();
  let [url, request] = [new URL(start), {}];
  while (url.origin === new URL(start).origin) {
    const reply = await visit(url, { cookie: [...cookies.values()].join('; '), accept: 'text/html' }, request);
    for (const pair of cookieOf(reply).cookie.split('; ')) cookies.set(pair.split('=')[0], pair);
    const location = reply.headers.get('location');
    if (!location && !reply.text.includes('<form')) return undefined;
    const fields = [...reply.text.matchAll(/<input[^>]* name="(\w+)" value="([^"]*)"/g)].map((found) => found.slice(1));
    const body = new URLSearchParams([...fields, ['user', user]]);
    url = new URL(location ?? / action="([^"]*)"/.exec(reply.text)?.[1] ?? url, url);
    request = location ? {} : { method: 'POST', body };
  }
  return url;
}
