// The baseline for reads: a Fastify route that puts the URL's key into an RPC, relays it over ssh2, and parses nothing.
import type { AddressInfo } from 'node:net';
import Fastify from 'fastify';
import { bareSession } from './bare-session.ts';

const [port, before, after] = process.argv.slice(2);
const session = await bareSession(Number(port));
const app = Fastify();
app.get('/*', ({ url }) => session.call(before + decodeURIComponent(url.slice(url.lastIndexOf('=') + 1)) + after));
await app.listen({ host: '127.0.0.1', port: 0 });
console.log(`listening on http://127.0.0.1:${(app.server.address() as AddressInfo).port}`);
