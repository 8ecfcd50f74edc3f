import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED, labSwitch, PUBLISHED } from '../../dev/lab/switches.ts';
import { testGateway } from '../support/gateway.ts';
import { API, checkerFor, documentOf, faultsOf, operationsIn } from '../support/openapi.ts';
import { netconfd } from '../support/peers.ts';
import { compileFiles } from '../support/schema.ts';

describe.each(HAS_PUBLISHED ? ['own', 'published', 'ovs'] : ['own', 'ovs'])('netconfd with the %s model', (model) => {
  const lab = labSwitch(model, 4);
  let [gateway, document, operations] = [];

  it('has a valid document', async () => {
    gateway = await testGateway();
    await gateway.mount('sw', (await netconfd(lab)).port);
    document = (await gateway.get(`${API}/mounts/1`)).json;
    operations = operationsIn(document);
    expect(await faultsOf(document)).toEqual([]);
  });

  it('gives replies and errors that ajv accepts against it', async () => {
    const check = checkerFor(document);
    const faults = [];
    const statuses = [];
    for (const { url, replySchema } of operations.filter(
      ({ method, url }) => method === 'GET' && url.includes(`/${lab.module}:`),
    )) {
      const { status, json } = await gateway.get(url.replace('switch=example', 'switch=br0'));
      statuses.push(status);
      faults.push(...check(replySchema(status), json).map((fault) => `${url}: ${fault}`));
    }
    expect([faults, new Set(statuses), statuses.filter((status) => status === 200).length > 20]).toEqual([
      [],
      new Set([200, 404]),
      true,
    ]);
  });

  it('takes the example of a port at the first try, mandatory leaves and all, and answers an RPC as described', async () => {
    const chosen = operations.filter(
      ({ method, url }) =>
        /PUT|PATCH/.test(method) && /switch\/resources\/port=eth1%2F3(\/configuration.*|\/features.*)?$/.test(url),
    );
    const faults = [];
    for (const { method, url, bodies } of chosen) {
      for (const { type, body } of bodies) {
        const { status, text } = await gateway.send(method, url, body, { 'content-type': type });
        if (status >= 300) faults.push(`${method} ${url}: ${text}`);
      }
    }
    expect([chosen.length > 15, faults]).toEqual([true, []]);
    const { url, bodies, replySchema } = operations.find(({ url }) =>
      url.endsWith('ietf-netconf-monitoring:get-schema'),
    );
    const { status, json } = await gateway.send('POST', url, { input: { identifier: lab.module } });
    expect([bodies.length, status, checkerFor(document)(replySchema(200), json)]).toEqual([2, 200, []]);
  });
});

it.runIf(HAS_PUBLISHED)('describes OpenConfig, with examples that fit', async () => {
  const schema = await compileFiles(`${PUBLISHED}/yang/openconfig`, `${PUBLISHED}/yang/ietf`);
  for (const [query, module] of [
    ['max-nodes=600'],
    ['', 'openconfig-interfaces'],
    ['', 'openconfig-system'],
    ['', 'openconfig-if-ip'],
  ]) {
    const document = await documentOf(schema, query, module);
    const check = checkerFor(document);
    const bodies = operationsIn(document).flatMap(({ path, bodies }) => bodies.map((body) => ({ path, ...body })));
    const unfit = module ? bodies.filter(({ schema, body }) => body && check(schema, body).length > 0) : [];
    expect([bodies.length > 100, await faultsOf(document), unfit.slice(0, 3)]).toEqual([true, [], []]);
  }
});
