import type { FastifyInstance } from 'fastify';

export function healthRoute(app: FastifyInstance): void {
  const response = {
    200: { description: 'It is running.', type: 'object', properties: { status: { enum: ['ok'], type: 'string' } } },
  };
  const schema = { tags: ['gateway'], summary: 'Whether the gateway is running', security: [], response };
  app.get('/health', { config: { isPublic: true }, schema }, async () => ({ status: 'ok' }));
}
