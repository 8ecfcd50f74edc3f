import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { mounted } from '../support/device.ts';
import { errorOf, scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';

const gateway = await testGateway();
const leaf = (name, more = '') => `leaf ${name} { type uint8; default 1; ${more} }`;
const yang = scratch({
  'd.yang': moduleText(
    'd',
    `container top { ${leaf('plain')} ${leaf('maybe', 'when "../plain = 2";')}
       leaf-list many { type uint8; default 1; default 2; }
       container inner { ${leaf('deep')} } container bare { leaf x { type uint8; } }
       container lamp { presence p; ${leaf('watts')} leaf name { type string; } }
       choice way { default left; case left { ${leaf('l')} } case right { ${leaf('r')} leaf go { type empty; } } } }`,
  ),
});

describe('with-defaults, for a device that lacks it (RFC 7950 §7.6.1)', async () => {
  const { url } = await mounted(gateway, { yang });
  const read = async (config, path, mode = 'report-all') => {
    await gateway.send('PUT', url, { 'd:top': config });
    const { status, json } = await gateway.get(
      `${url}/d:top${path}${path.includes('?') ? '&' : '?'}with-defaults=${mode}`,
    );
    return status === 200 ? Object.values(json)[0] : status;
  };

  it.each([
    [{}, '', { plain: 1, many: [1, 2], inner: { deep: 1 }, l: 1 }],
    [
      { many: [7], go: [null], lamp: {} },
      '',
      { plain: 1, many: [7], inner: { deep: 1 }, go: [null], r: 1, lamp: { watts: 1 } },
    ],
    [{}, '/inner/deep', 1],
    [{}, '/lamp/watts', 404],
    [{ lamp: { name: 'n' } }, '/lamp/watts', 1],
    [{ go: [null] }, '/l', 404],
    [{ go: [null] }, '?fields=l;r', { r: 1 }],
    [{ many: [7] }, '/many=1', 404],
    [{}, '?depth=2', { plain: 1, many: [1, 2], inner: {}, l: 1 }],
  ])('report-all of %j at "%s"', async (config, path, expected) => {
    expect(await read(config, path)).toEqual(expected);
  });

  it('trims values that are the default, and leaves explicit ones', async () => {
    const config = { plain: 1, l: 2 };
    expect([await read(config, '', 'trim'), await read(config, '', 'explicit')]).toEqual([{ l: 2 }, config]);
  });
});

describe('with-defaults, for a device that has it', () => {
  const offering = (parameters) => ({
    yang,
    hello: (xml) =>
      xml.replace(
        '</capabilities>',
        `<capability>urn:ietf:params:netconf:capability:with-defaults:1.0?${parameters}</capability>$&`,
      ),
  });

  it('is left to the device in the modes that it offers', async () => {
    const device = await mounted(gateway, offering('basic-mode=explicit&amp;also-supported=trim'));
    for (const mode of ['trim', 'report-all']) await gateway.get(`${device.url}/d:top?with-defaults=${mode}`);
    expect(device.take().map((rpc) => /<with-defaults.*/.exec(rpc)?.[0])).toEqual([
      '<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">trim</with-defaults></get>',
      undefined,
    ]);
  });

  it('is refused where the answer would be wrong', async () => {
    const { url } = await mounted(gateway, offering('basic-mode=report-all'));
    expect(errorOf(await gateway.get(`${url}?with-defaults=explicit`))).toMatchObject({
      status: 400,
      'error-tag': 'invalid-value',
    });
  });
});

it("works on the gateway's own data", async () => {
  const { id } = await mounted(gateway, { yang });
  expect((await gateway.get(`${nodeUrl(id)}?with-defaults=report-all&fields=keepalive-delay`)).json).toEqual({
    'network-topology:node': [{ 'node-id': id, 'netconf-node-topology:keepalive-delay': 120 }],
  });
});
