import { authorizationOf } from '../../../src/client/transport.ts';
import { quote, suggest } from '../../../src/runtime/suggest.ts';
import { restconfLoad } from '../../../src/stress/restconf.ts';
import { readBody, type StressFlags, stress } from './run.ts';

export interface RestconfFlags extends StressFlags {
  readonly method?: string;
  readonly header?: readonly string[];
}

const WITH_BODY = ['PUT', 'PATCH', 'POST'];
const METHODS = ['GET', 'HEAD', 'OPTIONS', ...WITH_BODY, 'DELETE'];

/** `ofgate stress restconf`. */
export async function stressRestconf(url: string, flags: RestconfFlags): Promise<void> {
  const body = await readBody(flags);
  const method = flags.method?.toUpperCase() ?? (body ? 'PUT' : 'GET');
  if (!METHODS.includes(method)) throw new Error(`--method cannot be ${quote(method)}${suggest(method, METHODS)}`);
  if (body && !WITH_BODY.includes(method)) throw new Error(`${method} takes no body`);
  if (!body && (method === 'PUT' || method === 'PATCH')) throw new Error(`${method} needs --body or --body-file`);
  const { OFGATE_TOKEN: token, OFGATE_PASSWORD, OFGATE_ADMIN_PASSWORD } = process.env;
  const password = OFGATE_PASSWORD || OFGATE_ADMIN_PASSWORD;
  const headers = {
    authorization: authorizationOf(token ? { token } : { username: flags.user, password: password || 'admin' }),
    ...Object.fromEntries((flags.header ?? []).map(parseHeader)),
  };
  const secrets = [headers.authorization.replace(/^\S+ +/, ''), password ?? ''];
  await stress(restconfLoad({ url, method, body, headers, secrets, timeoutMillis: flags.timeout }), flags);
}

function parseHeader(line: string, index: number): [name: string, value: string] {
  const [, name, value = ''] = /^([\w!#$%&'*+.^`|~-]+):([\t -~]*)$/.exec(line) ?? [];
  if (name === undefined) throw new Error(`--header number ${index + 1} must be "Name: value", in ASCII on one line`);
  return [name.toLowerCase(), value.trim()];
}
