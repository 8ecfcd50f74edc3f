import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { Digest } from '../../src/data/read/digest.ts';
import { sameData } from '../../src/data/tree/diff.ts';
import { emitChildren } from '../../src/data/tree/tree.ts';
import { mounted } from '../support/device.ts';
import { errorOf, testGateway, XML } from '../support/gateway.ts';
import { kindsData } from '../support/kinds.ts';
import { compileFiles, fromJson, KINDS, SEEDED } from '../support/schema.ts';

const gateway = await testGateway();
const tagOf = async (url, headers?) => (await gateway.get(url, headers)).headers.get('etag');
const status = async (...request) => (await gateway.send(...request)).status;

describe('entity tags of a switch', async () => {
  const device = await mounted(gateway);
  const port = `${device.root}/resources/port=eth1%2F1`;
  const flip = (state, headers?) =>
    gateway.send('PATCH', port, { port: { configuration: { 'admin-state': state } } }, headers);
  const withOtherState = () =>
    device.on('get', (rpc) => rpc.forward((xml) => xml.replace('<blocked>false', '<blocked>true')), 1);

  it('answers If-None-Match with 304 until the configuration or the state changes', async () => {
    const etag = await tagOf(port);
    const again = () => gateway.get(port, { 'if-none-match': `"other", ${etag}` });
    expect(await again()).toMatchObject({ status: 304, text: '' });
    withOtherState();
    expect((await again()).status).toBe(200);
    await flip('down');
    expect((await again()).status).toBe(200);
  });

  it('differs between encodings, and is the same for HEAD', async () => {
    expect(await tagOf(port, XML)).not.toBe(await tagOf(port));
    expect((await gateway.send('HEAD', port)).headers.get('etag')).toBe(await tagOf(port));
  });

  it.each(['', '?content=config', '?with-defaults=report-all'])(
    'lets one of two writers with the tag of "%s" through',
    async (query) => {
      await flip('up');
      const headers = { 'if-match': await tagOf(port + query, XML) };
      const replies = await Promise.all([flip('down', headers), flip('down', headers)]);
      expect(replies.map((reply) => reply.status).sort()).toEqual([200, 412]);
    },
  );

  it('compares while the device is locked, and sends no edit if the tag is stale', async () => {
    device.take();
    expect(errorOf(await flip('up', { 'if-match': '"cj-stale"' }))).toMatchObject({
      status: 412,
      'error-tag': 'operation-failed',
    });
    expect(device.takeNames()).toEqual(['lock', 'get-config', 'unlock']);
  });

  it('does not fail a write because state data has changed', async () => {
    withOtherState();
    expect((await flip('up', { 'if-match': await tagOf(port) })).status).toBe(200);
  });

  it('explains why the tag of a part is no good for a write', async () => {
    const refusal = errorOf(await flip('up', { 'if-match': await tagOf(`${port}?depth=1`) }));
    expect(refusal).toMatchObject({ status: 412, 'error-message': expect.stringContaining('weak') });
  });

  it('takes * for "exists"', async () => {
    const url = `${device.root}/resources/queue=new`;
    const put = (header) => status('PUT', url, { queue: { id: 9 } }, { [header]: '*' });
    expect([
      await put('if-match'),
      await put('if-none-match'),
      await put('if-none-match'),
      await put('if-match'),
    ]).toEqual([412, 201, 412, 204]);
    expect([
      await status('DELETE', url, undefined, { 'if-match': 'nonsense' }),
      await status('GET', url, undefined, { 'if-match': '"x"' }),
    ]).toEqual([412, 412]);
  });

  it("guards the gateway's own data", async () => {
    const headers = { 'if-match': await tagOf(nodeUrl(device.id)) };
    const patch = (delay) => status('PATCH', nodeUrl(device.id), { node: { 'keepalive-delay': delay } }, headers);
    expect([await patch(1000), await patch(2000)]).toEqual([200, 412]);
  });
});

it('gives two trees one digest only if they hold the same data', async () => {
  const schema = await compileFiles(KINDS);
  const digestOf = (tree) => {
    const digest = new Digest();
    emitChildren(tree, digest);
    return digest.config;
  };
  const reversed = (data) =>
    JSON.parse(JSON.stringify(data), (_, value) => (Array.isArray(value) ? value.toReversed() : value));
  const altered = (data) => JSON.parse(JSON.stringify(data).replace('true', 'false'));
  fc.assert(
    fc.property(kindsData, kindsData, (one, other) => {
      const tree = fromJson(schema, one);
      for (const rival of [other, reversed(one), altered(one)].map((data) => fromJson(schema, data))) {
        expect(digestOf(tree) === digestOf(rival)).toBe(sameData(tree, rival));
      }
    }),
    SEEDED,
  );
});
