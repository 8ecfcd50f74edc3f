import { describe, expect, it } from 'vitest';
import { mounted, NETCONF } from '../support/device.ts';
import { errorOf, operationsOf, testGateway, XML } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

const gateway = await testGateway();
const NS = 'xmlns="urn:example:kinds"';

async function kinds(target) {
  const device = await mounted(gateway, { yang: KINDS, target });
  const status = async (method, path, body?, headers?) =>
    (await gateway.send(method, device.url + path, body, headers)).status;
  return { ...device, status, config: async () => (await gateway.get(`${device.url}?content=config`)).json };
}

describe.each(['candidate', 'running'])("OpenDaylight's statuses, on %s", (target) => {
  it('PUT creates with 201 and replaces with 204', async () => {
    const { status, config } = await kinds(target);
    expect(await status('PUT', '/kinds:things/thing=a,1', { 'kinds:thing': [{ name: 'a', size: 1, note: 'n' }] })).toBe(
      201,
    );
    expect(
      await status(
        'PUT',
        '/kinds:things/thing=a,1',
        `<thing ${NS}><name>a</name><size>1</size><radius>2</radius></thing>`,
      ),
    ).toBe(204);
    expect(await config()).toEqual({ 'kinds:things': { thing: [{ name: 'a', size: 1, radius: 2 }] } });
  });

  it('POST creates with 201 and a Location under the mount, and 409 the second time', async () => {
    const { url } = await kinds(target);
    const post = () => gateway.send('POST', `${url}/kinds:things`, { thing: { name: 'a/b', size: 1 } });
    const { status, headers } = await post();
    expect([status, headers.get('location')]).toEqual([201, `${gateway.url}${url}/kinds:things/thing=a%2Fb,1`]);
    expect(errorOf(await post())).toMatchObject({ status: 409, 'error-tag': 'data-exists' });
  });

  it('PATCH merges with 200, and switches the case of a choice', async () => {
    const { status, config } = await kinds(target);
    await status('POST', '', { things: { thing: [{ name: 'a', size: 1, note: 'n', radius: 2 }] } });
    expect(await status('PATCH', '/kinds:things/thing=a,1', { thing: [{ width: 3 }] })).toBe(200);
    expect(await config()).toEqual({ 'kinds:things': { thing: [{ name: 'a', size: 1, note: 'n', width: 3 }] } });
  });

  it('DELETE answers 204, then 404, for each kind of node, with a Content-Type and no body', async () => {
    const { status, config } = await kinds(target);
    const things = {
      thing: [
        { name: 'a', size: 1, lamp: {} },
        { name: 'b', size: 1 },
        { name: 'c', size: 1 },
      ],
      extra: { x: '1' },
    };
    await status('PUT', '', { values: { u8: 1, tags: ['x', 'y'] }, things });
    for (const path of [
      'values/u8',
      'values/tags=x',
      'things/extra',
      'things/thing=a,1/lamp',
      'things/thing=a,1',
      'things/thing',
    ]) {
      const remove = () => status('DELETE', `/kinds:${path}`, undefined, { 'content-type': 'application/json' });
      expect([path, await remove(), await remove()]).toEqual([path, 204, 404]);
    }
    expect(await config()).toEqual({ 'kinds:values': { tags: ['y'] } });
  });

  it('PUT and PATCH take the whole datastore', async () => {
    const { status, config } = await kinds(target);
    expect(await status('PUT', '', { 'ietf-restconf:data': { 'kinds:values': { u8: 1 } } })).toBe(204);
    expect(await status('PATCH', '', `<data xmlns="${NETCONF}"><things ${NS}><owner>me</owner></things></data>`)).toBe(
      200,
    );
    expect(await config()).toEqual({ 'kinds:values': { u8: 1 }, 'kinds:things': { owner: 'me' } });
    expect([await status('PUT', '', { values: { u16: 1 } }), await config(), await status('DELETE', '')]).toEqual([
      204,
      { 'kinds:values': { u16: 1 } },
      405,
    ]);
  });
});

it('sends only the change, so as to revert no edit made by CLI, with the operation on its target', async () => {
  const { status, take } = await kinds('candidate');
  await status('PUT', '/kinds:things/thing=a,1/kinds-more:weight', { weight: 5 });
  const config = `<things ${NS}><thing><name>a</name><size>1</size><weight xmlns="urn:example:kinds-more" xmlns:nc="${NETCONF}" nc:operation="replace">5</weight></thing></things>`;
  expect(take().find((operation) => operation.startsWith('<edit-config'))).toContain(`<config>${config}</config>`);
});

describe('RPCs', async () => {
  const device = await mounted(gateway, { yang: KINDS });
  const ping = `${operationsOf(device.url)}/kinds:ping`;

  it('types input and output by the model, in JSON and XML', async () => {
    device.on('ping', (rpc) => rpc.reply(`<millis ${NS}>18446744073709551615</millis>`), 2);
    expect((await gateway.send('POST', ping, { input: { target: '<a>' } })).text).toBe(
      '{"kinds:output":{"millis":"18446744073709551615"}}',
    );
    expect((await gateway.send('POST', ping, `<input ${NS}><target>&lt;a></target></input>`, XML)).text).toBe(
      `<output ${NS}><millis>18446744073709551615</millis></output>`,
    );
    expect(device.take()).toEqual(Array(2).fill(`<ping ${NS}><target>&lt;a&gt;</target></ping>`));
  });

  it("answers 204 with no output, and passes on the device's refusal of an empty body", async () => {
    expect((await gateway.send('POST', ping, { 'kinds:input': { target: 'a' } })).status).toBe(204);
    expect(errorOf(await gateway.send('POST', ping))).toMatchObject({
      status: 409,
      'error-message': expect.stringContaining('target: is mandatory'),
    });
  });

  it("fetches a module with the guide's get-schema", async () => {
    const input =
      '<input xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring">\n<identifier>ietf-yang-types</identifier>\n<version>2013-07-15</version>\n</input>';
    const { json } = await gateway.send(
      'POST',
      `${operationsOf(device.url)}/ietf-netconf-monitoring:get-schema`,
      input,
    );
    expect(json['ietf-netconf-monitoring:output'].data).toMatch(/^module ietf-yang-types \{/);
  });

  it('says that the outcome is unknown if the session is lost', async () => {
    device.on('ping', (rpc) => rpc.hangUp());
    expect(errorOf(await gateway.send('POST', ping))).toMatchObject({
      status: 500,
      'error-type': 'transport',
      'error-app-tag': 'outcome-unknown',
    });
  });
});

describe('bodies as people save them', async () => {
  const { status, config } = await kinds('candidate');
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const JSON_BODY = '{\r\n"text": "é€"\r\n}\r\n';
  const xml = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\r\n<text ${NS}>é€</text>\r\n`;

  it.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${JSON_BODY}`), 'application/json'],
    ['UTF-16LE', utf16(`\uFEFF${JSON_BODY}`), 'application/json; charset=utf-8'],
    ['UTF-16BE with no mark', utf16(JSON_BODY).swap16(), 'application/json'],
    ['XML in UTF-16', utf16(`\uFEFF${xml('UTF-16')}`), 'application/xml'],
    ['XML in UTF-8 that says UTF-16', Buffer.from(xml('utf-16')), 'text/xml'],
    ['XML in a declared code page', Buffer.from(xml('ISO-8859-15').replace('€', '\xa4'), 'latin1'), 'application/xml'],
  ])('%s', async (_, body, type) => {
    await status('DELETE', '/kinds:values');
    expect([await status('PUT', '/kinds:values/text', body, { 'content-type': type }), await config()]).toEqual([
      201,
      { 'kinds:values': { text: 'é€' } },
    ]);
  });
});
