import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { lacking } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { applyConfig, inData, meaningOf, parse, randomData, randomModels, straysIn } from '../support/random-models.ts';

const SEED = Number(process.env.SEED ?? 7952);
const { tops, files } = randomModels(30, SEED);
const root = { children: tops };
const gateway = await testGateway();
const device = await mounted(gateway, {
  yang: scratch(files),
  target: 'running',
  tcp: true,
  hello: lacking('with-defaults'),
});
let stored = '';
for (const name of ['get', 'get-config']) device.on(name, (rpc) => rpc.reply(inData(stored)));
device.on('edit-config', (rpc) => rpc.reply('<ok/>'));

const cases = fc
  .tuple(fc.constantFrom(...tops), fc.boolean())
  .chain(([top, hasStrays]) =>
    fc.tuple(
      fc.constant(top.name),
      randomData(top, hasStrays),
      fc.constantFrom('', '?with-defaults=report-all-tagged'),
    ),
  );

it.each(['json', 'xml'])(
  'what is read as %s and written back leaves the device unchanged, and a Warning names what was left out',
  async (encoding) => {
    const type = `application/yang-data+${encoding}`;
    let [written, refused] = [0, 0];
    await fc.assert(
      fc.asyncProperty(cases, async ([name, xml, query]) => {
        stored = xml;
        const url = `${device.url}/m:${name}`;
        const state = parse(inData(xml));
        const before = meaningOf(state, root);
        const read = await gateway.get(url + query, { accept: type });
        expect(read.status).toBe(200);
        for (const stray of straysIn(state, root)) {
          expect(read.headers.get('warning')).toContain(stray.name);
          expect(read.headers.get('warning')).toContain(stray.uri);
        }
        device.take();
        const { status } = await gateway.send('PUT', url, read.text, { 'content-type': type });
        for (const edit of device.rpcs.filter((rpc) => rpc.name === 'edit-config'))
          applyConfig(state, parse(edit.message).children[0].children.at(-1), root);
        expect(meaningOf(state, root)).toEqual(before);
        if (status < 300) written++;
        else refused++;
      }),
      { seed: SEED, numRuns: 150 },
    );
    // Refusing everything would also leave the device unchanged.
    expect(written).toBeGreaterThan(5 * refused);
  },
);
