import fc from 'fast-check';
import { expect } from 'vitest';
import { moduleText } from './schema.ts';

export const NET = moduleText(
  'net',
  `container net {
     leaf name { type string; } leaf mtu { type uint16; default 1500; } leaf password { type string; }
     container lldp { presence "on"; leaf ttl { type uint8; } }
     choice address { leaf dhcp { type empty; } container fixed { leaf ip { type string; } leaf mask { type uint8; } } }
     container ports { list port { key id; leaf id { type string; } leaf speed { type uint64; } container qos { leaf rate { type uint8; } } } }
     container acl { list rule { key id; ordered-by user; leaf id { type uint8; } leaf action { type string; } } }
     container dns { leaf-list server { type string; ordered-by user; } }
   }
   rpc reboot { input { leaf delay { type uint8; } leaf password { type string; } } }`,
);

export const call = (gateway, name, input = {}, headers?) =>
  gateway.send('POST', `/rests/operations/ofgate:${name}`, { input }, headers);

export async function outputOf(gateway, name, input?, headers?) {
  const { json, text } = await call(gateway, name, input, headers);
  if (!json?.['ofgate:output']) throw new Error(text);
  return json['ofgate:output'];
}

const word = fc.constantFrom('a', 'b', 'c/d');
const id = fc.integer({ min: 1, max: 4 });
const some = (members) => fc.record(members, { requiredKeys: [], noNullPrototype: true });
const withId = (key, members) => fc.tuple(key, some(members)).map(([own, rest]) => ({ id: own, ...rest }));
const entries = (entry) => fc.uniqueArray(entry, { selector: (each) => each.id ?? each, maxLength: 4 });
const key = encodeURIComponent;

/** Random writes of every kind, as [method, path below net, body, headers]. Some fail, as a DELETE of nothing does. */
export function randomWrites({ hasAttributes }) {
  const marks = hasAttributes ? { '@': fc.constant({ inactive: 'inactive' }) } : {};
  const port = withId(word, { speed: fc.constantFrom('10', '18446744073709551615'), qos: some({ rate: id }) });
  const rule = withId(id, { action: word, ...marks });
  const net = fc
    .tuple(
      some({
        name: word,
        mtu: fc.constantFrom(1400, 9000),
        lldp: some({ ttl: id }),
        ports: some({ port: entries(port) }),
        acl: some({ rule: entries(rule) }),
        dns: some({ server: entries(word) }),
      }),
      fc.constantFrom({}, { dhcp: [null] }, { fixed: { ip: 'a' } }, { fixed: { mask: 8 } }),
    )
    .map(([members, address]) => ({ net: { ...members, ...address } }));
  const move = (target) => [
    'PATCH',
    '',
    {
      'ietf-yang-patch:yang-patch': {
        'patch-id': 'p',
        edit: [{ 'edit-id': 'e', operation: 'move', target, where: 'first' }],
      },
    },
    { 'content-type': 'application/yang-patch+json' },
  ];
  return fc.oneof(
    fc.tuple(fc.constantFrom('PUT', 'PATCH'), fc.constant(''), net),
    port.map((entry) => ['PUT', `/ports/port=${key(entry.id)}`, { port: [entry] }]),
    fc.tuple(word, id).map(([own, rate]) => ['PUT', `/ports/port=${key(own)}/qos/rate`, { rate }]),
    fc
      .tuple(rule, fc.constantFrom('', '?insert=first'))
      .map(([entry, query]) => ['POST', `/acl${query}`, { rule: [entry] }]),
    word.map((ip) => ['PUT', '/fixed/ip', { ip }]),
    fc.constant(['PUT', '/dhcp', { dhcp: [null] }]),
    fc
      .oneof(
        id.map((own) => `/acl/rule=${own}`),
        word.map((own) => `/dns/server=${key(own)}`),
      )
      .chain((path) => fc.constantFrom(['DELETE', path], move(path))),
    fc.constantFrom('/ports', '/lldp', '/name', '/acl', '/ports/port=a').map((path) => ['DELETE', path]),
  );
}

/** Makes random writes, and takes them back by reverts and by a restore. `read` gives the configuration in a form to compare. */
export async function checkUndoing(gateway, { id: node, url }, read, { hasAttributes, ...runs }) {
  const write = async (writes) => {
    const ids = [];
    for (const [method, path, body, headers] of writes) {
      const reply = await gateway.send(method, `${url}/net:net${path}`, body, headers);
      if (reply.status < 300) ids.push(reply.headers.get('ofgate-change'));
    }
    return ids;
  };
  const writes = fc.array(randomWrites({ hasAttributes }), { minLength: 2, maxLength: 5 });
  let made = 0;
  await fc.assert(
    fc.asyncProperty(writes, writes, writes, async (start, reverted, restored) => {
      await write(start);
      const first = await read();
      const snapshot = (await outputOf(gateway, 'snapshot', { node }))['snapshot-id'];
      const ids = await write(reverted);
      made += ids.length;
      expect((await outputOf(gateway, 'drift', { node })).result).toEqual([{ node, status: 'in-sync' }]);
      for (const change of ids.reverse())
        expect(await outputOf(gateway, 'revert', { 'change-id': change })).toMatchObject({ ok: true });
      expect(await read()).toEqual(first);
      await write(restored);
      expect(await outputOf(gateway, 'restore', { node, snapshot })).toMatchObject({ ok: true });
      expect(await read()).toEqual(first);
    }),
    { seed: Number(process.env.SEED ?? 6470), endOnFailure: true, ...runs },
  );
  expect(made).toBeGreaterThan(runs.numRuns);
}

/** JSON with the entries of the one list that has no order sorted. */
export const comparable = (text) =>
  JSON.parse(text, (name, value) => (name === 'port' ? value.toSorted((a, b) => a.id.localeCompare(b.id)) : value));
