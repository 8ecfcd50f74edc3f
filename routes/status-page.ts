import { readFile } from 'node:fs/promises';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { absentAt } from '../src/data/errors.ts';
import { packagePath } from '../src/runtime/package.ts';
import { quote } from '../src/runtime/suggest.ts';
import { send } from './http.ts';

/** Only the page's own files run, they talk to the gateway alone, and no string can become markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  'img-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const FILES: readonly { readonly name: RegExp; readonly folder: string; readonly type: string }[] = [
  { name: /^[a-z-]+\.js$/, folder: 'dist/web/status', type: 'text/javascript' },
  { name: /^status[a-z-]*\.css$/, folder: 'web', type: 'text/css' },
];

const TAKES_HTML = /text\/html|text\/\*|\*\/\*/i;

/** The page is static: all that it shows, it gets from the public API. */
export function statusPageRoutes(app: FastifyInstance): void {
  app.get('/', async ({ headers }, reply) => {
    reply.header('vary', reply.hasHeader('vary') ? 'accept, origin' : 'accept');
    // A script that asks for JSON or XML here has the wrong URL, and RESTCONF tells it the right one.
    if (!TAKES_HTML.test(headers.accept || '*/*')) {
      reply.callNotFound();
      return reply;
    }
    return sendFile(reply, 'text/html', await readFile(packagePath('web/status.html'), 'utf8'));
  });
  app.get<{ Params: { file: string } }>('/status/:file', async ({ params: { file } }, reply) => {
    const kind = FILES.find(({ name }) => name.test(file));
    const text = kind && (await readFile(packagePath(`${kind.folder}/${file}`), 'utf8').catch(ignoreAbsence));
    if (!kind || text === undefined) throw absentAt([], `the status page has no file ${quote(file)}; it is at /`);
    return sendFile(reply, kind.type, text);
  });
}

function sendFile(reply: FastifyReply, type: string, text: string): FastifyReply {
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-security-policy': POLICY,
    'x-content-type-options': 'nosniff',
  };
  return send(reply, { status: 200, headers, body: [text] });
}

function ignoreAbsence(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT' && error.code !== 'ENAMETOOLONG') throw error;
}
