import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { packagePath } from '../src/runtime/package.ts';

/** The page runs only its own scripts, talks only to the gateway, and cannot be framed by another site. */
export const EXPLORER_HEADERS: Readonly<Record<string, string>> = {
  'content-security-policy':
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
};

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.png': 'image/png',
};
const OURS: ReadonlyMap<string, string> = new Map([
  ['index.html', 'web/explorer.html'],
  ['explorer.css', 'web/explorer.css'],
  ['explorer.js', 'dist/web/explorer.js'],
  ['explorer-plugins.js', 'dist/web/explorer-plugins.js'],
]);
const SWAGGER_UI = ['swagger-ui-bundle.js', 'swagger-ui-standalone-preset.js', 'swagger-ui.css', 'favicon-32x32.png'];

/** The page of @fastify/swagger-ui shows one fixed document, so we take its copy of Swagger UI and bring our own page. */
export async function explorerFile(
  name: string,
): Promise<{ readonly type: string; readonly content: Buffer } | undefined> {
  const ours = OURS.get(name);
  if (!ours && !SWAGGER_UI.includes(name)) return undefined;
  const file = ours ? packagePath(ours) : createRequire(import.meta.url).resolve(`@fastify/swagger-ui/static/${name}`);
  return { type: TYPES[extname(name)] ?? '', content: await readFile(file) };
}
