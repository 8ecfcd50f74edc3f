// The baseline for fan-out: a bare Node loop that writes given bytes to every listener. POST /N sends its body N times.
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

const listeners = new Set<ServerResponse>();
const server = createServer(async (request, response) => {
  if (request.method === 'GET') {
    listeners.add(response.writeHead(200, { 'content-type': 'text/event-stream' }));
    response.write(': listening\n\n');
    return;
  }
  const event = await buffer(request);
  for (let left = Number(request.url?.slice(1)); left > 0; left--)
    for (const listener of listeners) listener.write(event);
  response.end();
});
server.listen(0, '127.0.0.1', () =>
  console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
