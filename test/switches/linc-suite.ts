import fc from 'fast-check';
import { afterAll, afterEach, beforeEach, describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { compileDeviceSchema } from '../../src/simulator/yang-model.ts';
import { SWITCH } from '../support/device.ts';
import { READ } from '../support/fleet.ts';
import { errorOf } from '../support/gateway.ts';
import { lincCases, START } from './linc-cases.ts';
import { lincWitness } from './linc-witness.ts';
import { DRY_RUN, editorOf, untriedEdits } from './steps.ts';

const changed = (config, leaves) =>
  Object.fromEntries(
    Object.entries({ ...config, ...leaves }).flatMap(([path, value]) =>
      value === undefined ? [] : [[path, String(value)]],
    ),
  );

/**
 * Describes LINC through `gateway`, and leaves it as it was. With `isQuick`, the edits that are refused are sent in one
 * form only. Nothing is saved to startup, so a crash of LINC loses the certificate that every case starts with.
 */
export async function describeLinc(gateway, address, { isQuick = false } = {}) {
  const { host, port, username, password } = address;
  const id = `linc-cases-${port}`;
  const login = { 'login-password-unencrypted': { username, password } };
  const url = await gateway.mount(id, port, { host, ...login, 'ofgate:save-to-startup': false });
  const root = `${url}/${SWITCH}`;
  const witness = await lincWitness(address);
  const found = await witness.config();
  const firstOf = (pattern) =>
    Object.keys(found)
      .find((path) => pattern.test(path))
      ?.match(pattern)[0];
  const places = {
    port: firstOf(/^\/resources\/port=(?!Offline)[^/]+/),
    queue: firstOf(/^\/resources\/queue=(?!Offline)[^/]+/),
    logical: firstOf(/^\/logical-switches\/switch=[^/]+/),
  };
  const cases = lincCases(places);
  const status = async () => (await gateway.get(`${nodeUrl(id)}?content=nonconfig`)).text;
  const mountedAs = await status();
  const original = (await gateway.get(`${root}?content=config`)).json;
  const { plain, patch, undoneApply } = await editorOf(gateway, id, SWITCH);

  async function expectEffect(steps, after, send) {
    const label = JSON.stringify(steps);
    const before = await witness.config();
    expect((await patch(steps, DRY_RUN)).status, `dry run of ${label}`).toBe(200);
    expect(await witness.config(), `after a dry run of ${label}`).toEqual(before);
    const isChange = JSON.stringify(changed(before, after)) !== JSON.stringify(before);
    const undone = await undoneApply(steps);
    expect(undone.status, `${label}: ${JSON.stringify(undone)}`).toMatch(
      isChange ? /^rolled-back$/ : /^(rolled-back|untouched)$/,
    );
    expect(await witness.config(), `after the undoing of ${label}`).toEqual(before);
    const reply = await send();
    expect(reply.status, `${label}: ${reply.text}`).toBeLessThan(300);
    expect(await witness.config(), `after ${label}`).toEqual(changed(before, after));
  }

  async function expectRefusal(step, outcome) {
    const label = JSON.stringify(step);
    const wanted =
      typeof outcome === 'string'
        ? { status: 501, 'error-message': expect.stringContaining(outcome) }
        : { status: outcome };
    if (isQuick) return expect(errorOf(await plain(step)), label).toMatchObject(wanted);
    const before = await witness.config();
    expect(errorOf(await plain(step)), label).toMatchObject(wanted);
    expect(errorOf(await plain(step, DRY_RUN)), `dry run of ${label}`).toMatchObject(wanted);
    if (typeof outcome === 'string') {
      expect((await patch([step])).text, `YANG Patch of ${label}`).toContain(JSON.stringify(outcome).slice(1, -1));
      expect((await undoneApply([step])).errors.error[0]['error-message'], `apply of ${label}`).toContain(outcome);
    }
    expect(await witness.config(), `after ${label}`).toEqual(before);
  }

  describe(`LINC ${places.queue ? 'with' : 'without'} queues`, () => {
    beforeEach(async () => {
      const reply = await patch([
        ['replace', '', original[SWITCH]],
        ['replace', `${places.port}/configuration`, START.configuration],
        ['replace', `${places.port}/features/advertised`, START.advertised],
        ...(places.queue ? [['replace', `${places.queue}/properties`, START.properties]] : []),
        ['replace', '/resources/external-certificate=unsaved', START.certificate],
        ['replace', `${places.logical}/datapath-id`, START.datapath],
        ['replace', `${places.logical}/controllers`, { controller: [START.controller] }],
      ]);
      expect(reply.status, reply.text).toBe(200);
    });

    afterEach(async () => expect(await status(), 'the session of the gateway').toBe(mountedAs));

    afterAll(async () => {
      await gateway.send('PUT', root, original);
      expect(await witness.config(), 'LINC as it was found').toEqual(found);
    });

    it('is recognised unaided', async () => {
      expect((await gateway.get(`${nodeUrl(id)}/active-profile`)).json).toEqual({ 'ofgate:active-profile': 'linc' });
    });

    it('has a case that creates, one that changes and one that deletes each writable node', async () => {
      const schema = await compileDeviceSchema([], ['of-config1.1.1']);
      expect(untriedEdits(schema, Object.values(cases).flat())).toEqual([]);
    });

    it.each(Object.entries(cases))('%s', async (_, steps) => {
      let expected = await witness.config();
      for (const [operation, target, value, outcome] of steps) {
        const step = [operation, target, value];
        if (typeof outcome !== 'object') await expectRefusal(step, outcome);
        else {
          await expectEffect([step], outcome, () => plain(step));
          expected = changed(expected, outcome);
        }
      }
      expect(await witness.config()).toEqual(expected);
    });

    it('takes back what a GET gave, at every level', async () => {
      const before = await witness.config();
      const leaves = Object.keys(before).filter((path) => !/Offline|=[^/]*\/(resource-id|id)$/.test(path));
      const levels = leaves.flatMap((path) =>
        path.split('/').map((_, index, steps) => steps.slice(0, index + 1).join('/')),
      );
      for (const path of new Set(levels)) {
        const { json } = await gateway.get(`${root}${path}?content=config`);
        expect((await gateway.send('PUT', root + path, json)).status, path).toBe(204);
      }
      expect(await witness.config()).toEqual(before);
    });

    it('makes all of a random patch or none of it', async () => {
      const patches = fc.sample(fc.array(randomStep(places), { minLength: 2, maxLength: 6 }), {
        seed: 1830,
        numRuns: isQuick ? 12 : 150,
      });
      for (const steps of patches) {
        const before = await witness.config();
        const after = Object.assign({}, ...steps.map((step) => step[3]));
        const masters = Object.entries(changed(before, after)).filter(
          ([path, text]) => path.startsWith(`${places.logical}/`) && text === 'master',
        );
        const edits = steps.map((step) => step.slice(0, 3));
        if (masters.length < 2 && steps.every((step) => step[3])) await expectEffect(edits, after, () => patch(edits));
        else {
          expect((await patch(edits)).status, JSON.stringify(edits)).toBe(501);
          expect(await witness.config(), JSON.stringify(edits)).toEqual(before);
        }
      }
    });

    it('says that a logical switch is enabled, which is not the default', async () => {
      expect((await gateway.get(`${root}${places.logical}/enabled?content=config`)).json).toEqual({
        'of-config1.1.1:enabled': true,
      });
    });

    const state = `${places.port}/state/oper-state`;
    const warning = places.queue ? expect.stringContaining('state data is missing') : null;

    it.each(['', '?content=all', '?content=nonconfig', '?with-defaults=report-all'])(
      `answers a GET%s ${places.queue ? 'with a' : 'with no'} warning that state is missing`,
      async (query) => {
        const reply = await gateway.get(root + query);
        expect(reply.status).toBe(200);
        expect(reply.headers.get('warning')).toEqual(warning);
        expect(reply.text.includes('oper-state')).toBe(!places.queue);
      },
    );

    it('answers a GET of the configuration with no warning', async () => {
      expect((await gateway.get(`${root}?content=config`)).headers.get('warning')).toBeNull();
    });

    it(`answers a GET of a state node with ${places.queue ? '404 and the warning' : 'its value'}`, async () => {
      const reply = await gateway.get(root + state);
      expect(reply.status).toBe(places.queue ? 404 : 200);
      expect(reply.headers.get('warning')).toEqual(warning);
    });

    it('answers ofgate:read in the same way', async () => {
      const reply = await gateway.send('POST', READ, { input: { node: [id], path: `/${SWITCH}${places.port}` } });
      const [result] = reply.json['ofgate:output'].result;
      expect(JSON.stringify(result.data)).toContain('admin-state');
      expect(result.warning?.[0] ?? null).toEqual(warning);
    });

    it('answers the GET and the get RPC of a schemaless node in the same way', async () => {
      const raw = await gateway.mount(`${id}-raw`, port, { host, ...login, schemaless: true, profile: 'linc' });
      for (const reply of [
        await gateway.get(raw),
        await gateway.send('POST', `${raw.replace('/data/', '/operations/')}/get`),
      ]) {
        expect(reply.text).toContain('<admin-state>');
        expect(reply.headers.get('warning')).toEqual(warning);
      }
    });
  });
  return { root, places, witness };
}

/** A step that is valid whatever came before it. One without an outcome is impossible on LINC. */
function randomStep({ port, queue, logical }) {
  const leaf = (path, values) => values.map((value) => ['replace', path, value, { [path]: value }]);
  const entry = (path, values) =>
    fc.tuple(values, fc.boolean()).map(([value, stays]) => {
      const leaves = Object.entries(value).map(([name, text]) => [`${path}/${name}`, stays ? text : undefined]);
      return [stays ? 'replace' : 'remove', path, stays ? value : undefined, Object.fromEntries(leaves)];
    });
  const rate = fc.integer({ min: 0, max: 1000 });
  const controller = (id) =>
    fc.record({
      id: fc.constant(id),
      role: fc.constantFrom('master', 'slave', 'equal'),
      'ip-address': fc.constantFrom('127.0.0.2', '127.0.0.3'),
      port: fc.integer({ min: 16701, max: 16703 }),
      protocol: fc.constant('tcp'),
    });
  const controllers = ['first', 'second', 'third'].map((id) =>
    entry(`${logical}/controllers/controller=${id}`, controller(id)),
  );
  return fc.oneof(
    leaf(`${port}/configuration/admin-state`, fc.constantFrom('up', 'down')),
    ...['no-receive', 'no-forward', 'no-packet-in'].map((flag) => leaf(`${port}/configuration/${flag}`, fc.boolean())),
    leaf(`${port}/features/advertised/auto-negotiate`, fc.boolean()),
    leaf(`${port}/features/advertised/pause`, fc.constantFrom('unsupported', 'symmetric', 'asymmetric')),
    ...(queue ? ['min-rate', 'max-rate'].map((name) => leaf(`${queue}/properties/${name}`, rate)) : []),
    leaf(
      `${logical}/datapath-id`,
      fc.integer({ min: 10, max: 99 }).map((last) => `00:00:00:00:00:00:0b:${last}`),
    ),
    entry(
      '/resources/external-certificate=ca',
      fc.record({ 'resource-id': fc.constant('ca'), certificate: fc.base64String({ minLength: 4 }) }),
    ),
    ...controllers,
    ...controllers,
    fc.constant(['replace', '/resources/flow-table=t/max-entries', 5]),
  );
}
