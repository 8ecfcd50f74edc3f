import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { ovsModel } from '../../src/simulator/ovs/model.ts';
import { errorOf, operationsOf } from '../support/gateway.ts';
import { BYSTANDER, C1, CASES, cardSteps, GRE, P1, P2, QUEUES, REMOTE, START, SWEEPING, warns } from './ovs-cases.ts';
import { randomPatches } from './ovs-random.ts';
import { leavesOf, viewAfter, viewOf, withKey } from './ovs-view.ts';
import { DRY_RUN, editorOf, untriedEdits } from './steps.ts';

const TOP = 'of-config:capable-switch';
/** OVSDB does not hold these. ofc-server reads them from its memory, the kernel and its files for each request. */
const OUTSIDE_OVSDB = /^\/id$|\/features\/|-certificate=[^/]+\//;
const NETCONF = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"';

const without = (view, pattern) => Object.fromEntries(Object.entries(view).filter(([path]) => !pattern.test(path)));
const withoutFlushed = (view, warnings) =>
  [...warnings.matchAll(/deletes the flows of the bridge (\w+)/g)].reduce(
    (rest, [, name]) => without(rest, new RegExp(`switch=${name}/#flows`)),
    view,
  );

/**
 * Describes Open vSwitch through `gateway`, beside a bridge `bystander` that `witness` makes, and leaves the switch as
 * it was. With `isQuick`, each edit is sent in one form only.
 */
export async function describeOvs(gateway, address, witness, { card, isQuick = false, seed = 8830 }) {
  const { host, port, username, password } = address;
  const id = `ovs-cases-${port}`;
  const node = { host, 'login-password-unencrypted': { username, password }, 'ofgate:save-to-startup': false };
  const url = await gateway.mount(id, port, node);
  const root = `${url}/${TOP}`;
  const { plain, patch, undoneApply } = await editorOf(gateway, id, TOP);
  const read = async (path = '') => (await gateway.get(`${root}${path}?content=config`)).json;
  const view = async () => {
    const [own, shown] = await Promise.all([witness.config(), read()]);
    const rest = [...leavesOf('', shown?.[TOP] ?? {})].filter(([path]) => OUTSIDE_OVSDB.test(path));
    return viewOf([...leavesOf('', own), ...rest]);
  };
  const [original, found] = [await read(), await view()];
  const isSpare = !original[TOP]['logical-switches'];
  const counts = { effective: 0, refused: 0, undone: 0 };
  let withBystander = original;

  async function expectAccepted(reply) {
    const { status, text } = await reply;
    expect(status, text).toBeLessThan(300);
  }

  async function reset() {
    await expectAccepted(patch([['replace', '', withBystander[TOP]]]));
    await expectAccepted(patch([['merge', '', START]]));
    await Promise.all([witness.tag('p1'), witness.tag('gre0'), witness.addFlow('br0'), witness.addFlow('br1')]);
  }

  /** What the model does not show of a port or a bridge is lost with it, and the apply must say so. */
  async function expectUndone(steps, before) {
    const label = `the undoing of ${JSON.stringify(steps)}`;
    const result = await undoneApply(steps);
    const after = viewAfter(before, steps);
    const lost = Object.keys(before).filter(
      (path) => /^\/[a-z-]+\/(port|switch)=[^/]+$/.test(path) && !(path in after),
    );
    const told = JSON.stringify(result);
    expect(told, label).toMatch(lost.length > 0 ? /"unknown".*was put back, but not/ : /"(rolled-back|untouched)"/);
    const kept =
      lost.length > 0
        ? (all) => without(all, /(=br\d\/#flows|=(p\d|gre0)\/#tag)$/)
        : (all) => withoutFlushed(all, told);
    await expect.poll(async () => kept(await view()), { message: label, timeout: 5000 }).toEqual(kept(before));
    counts.undone++;
  }

  async function expectEffect(steps, reply, before) {
    const label = JSON.stringify(steps);
    expect(reply.status, `${label}: ${reply.text}`).toBeLessThan(300);
    const expected = withoutFlushed(viewAfter(before, steps), reply.headers.get('warning') ?? '');
    await expect.poll(view, { message: `after ${label}`, timeout: 5000 }).toEqual(expected);
    counts.effective++;
    return expected;
  }

  async function expectOutcome([operation, target, value, outcome = {}], known, { undoes = !isQuick } = {}) {
    const steps = operation === 'patch' ? value : [[operation, target, value]];
    const send = (query = '') => (operation === 'patch' ? patch(steps, query) : plain(withKey(steps[0]), query));
    const label = JSON.stringify(steps);
    let before = known;
    if (outcome.reason) {
      const wanted = { status: outcome.status, 'error-message': expect.stringContaining(outcome.reason) };
      expect(errorOf(await send()), label).toMatchObject(wanted);
      if (!isQuick) {
        const quoted = JSON.stringify(outcome.reason).slice(1, -1);
        expect(errorOf(await send(DRY_RUN)), `dry run of ${label}`).toMatchObject(wanted);
        expect((await patch(steps)).text, `YANG Patch of ${label}`).toContain(quoted);
        expect(JSON.stringify(await undoneApply(steps)), `apply of ${label}`).toContain(quoted);
      }
      expect(await view(), `after ${label}`).toEqual(before);
      counts.refused++;
      return before;
    }
    const all = [...steps, ...(outcome.also ?? [])];
    if (undoes) {
      await expectAccepted(send(DRY_RUN));
      expect(await view(), `after a dry run of ${label}`).toEqual(before);
      await expectUndone(steps, before);
      before = await view();
    }
    // Undoing leaves a table's name empty, and so no longer absent.
    const reply = await (undoes && /\/name$/.test(target) && operation === 'create'
      ? plain(['replace', target, value])
      : send());
    const after = await expectEffect(all, reply, before);
    expect(reply.headers.get('warning'), `warning of ${label}`).toEqual(
      outcome.warning ? expect.stringContaining(outcome.warning) : null,
    );
    return after;
  }

  async function expectOutcomes(steps, options?) {
    let known = await view();
    for (const step of steps) known = await expectOutcome(step, known, options);
  }

  describe('Open vSwitch', () => {
    beforeAll(async () => {
      await witness.addBystander();
      withBystander = await read();
    });

    beforeEach(reset);

    afterAll(async () => {
      await witness.removeBystander();
      await gateway.send('PUT', `${root}/id`, { id: original[TOP].id });
      await expectAccepted(gateway.send('PUT', root, original));
      expect(await view(), 'the switch as it was found').toEqual(found);
    });

    it('is recognised unaided, and without a schema or with other capabilities too', async () => {
      const overridden = { override: true, capability: ['urn:ietf:params:netconf:capability:candidate:1.0'] };
      await gateway.mount(`${id}-raw`, port, { ...node, schemaless: true });
      await gateway.mount(`${id}-odd`, port, { ...node, 'non-module-capabilities': overridden });
      for (const name of [id, `${id}-raw`, `${id}-odd`]) {
        expect((await gateway.get(`${nodeUrl(name)}/active-profile`)).json, name).toEqual({
          'ofgate:active-profile': 'ovs',
        });
      }
    });

    it('has a case that creates, one that changes and one that deletes each writable node', async () => {
      const levels = ['', '/resources', '/logical-switches'].map((path) => ['replace', path]);
      const steps = [...Object.values(CASES).flat(), ...cardSteps('card'), ...SWEEPING, ...levels];
      expect(untriedEdits((await ovsModel(0)).schema, steps)).toEqual([]);
    });

    it.each(Object.entries(CASES))('%s', (_, steps) => expectOutcomes(steps));

    it.runIf(card)('has the features of a network card changed', () => expectOutcomes(cardSteps(card)));

    it('has only the differences sent when a large part is replaced', async () => {
      for (const [index, path] of ['', '/resources', '/logical-switches'].entries()) {
        const text = JSON.stringify(Object.values(await read(path))[0]);
        const value = JSON.parse(
          text.replace(/"max-rate":\d+/, `"max-rate":${index}`).replace(/0c:0\d/, `0c:1${index}`),
        );
        await expectOutcomes([['replace', path, value]]);
      }
      const before = await view();
      await expectAccepted(gateway.send('PUT', url, { 'ietf-restconf:data': await read() }));
      expect(await view()).toEqual(before);
    });

    it('comes back from an apply that fails elsewhere', () =>
      expectOutcomes(
        [
          ['replace', `${GRE}/vxlan-tunnel`, { [REMOTE]: '127.0.0.9' }],
          ['replace', `${C1}/protocol`, 'tls', warns('made anew')],
          ['replace', `${P1}/requested-number`, 12],
          ['replace', `${QUEUES}=q1/port`, 'p3'],
          ['delete', P2, undefined, warns('taken out of')],
        ],
        { undoes: true },
      ));

    it('keeps nothing of a tunnel that ovs-vsctl made, which reads as a plain port', async () => {
      await witness.makeTunnel('p2');
      await expectAccepted(plain(['create', `${P2}/vxlan-tunnel`, { [REMOTE]: '127.0.0.9' }]));
      const tunnel = Object.entries(await view()).filter(([path]) => path.startsWith(P2) && path.includes('tunnel'));
      expect(tunnel).toEqual([[`${P2}/vxlan-tunnel/${REMOTE}`, '127.0.0.9']]);
    });

    it('takes an edit while controllers that ovs-vsctl made fail its validation', async ({ onTestFinished }) => {
      onTestFinished(() => witness.addControllers('tcp:127.0.0.1:16600'));
      await witness.addControllers('tcp:127.0.0.1:16600', 'tcp:127.0.0.2:16600');
      const before = without(await view(), /bystander\/controllers/);
      const step = ['replace', `${P1}/configuration/no-receive`, true];
      await expectAccepted(plain(step));
      expect(without(await view(), /bystander\/controllers/)).toEqual(viewAfter(before, [step]));
    });

    const edit = (options, content = '><id>x</id>') =>
      `<target><running/></target>${options}<config><capable-switch xmlns="urn:onf:config:yang" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"${content}</capable-switch></config>`;
    const SET = '<test-option>set</test-option>';
    const invoke = (name, input) =>
      gateway.send('POST', `${operationsOf(url)}/ietf-netconf:${name}`, `<input ${NETCONF}>${input}</input>`);

    it("refuses a user's own RPCs that would empty OVSDB", async () => {
      const before = await view();
      for (const [name, input] of [
        ['commit', ''],
        ['copy-config', '<target><running/></target><source><startup/></source>'],
        ['edit-config', edit('')],
        ['edit-config', edit('<test-option>test-only</test-option>')],
        ['edit-config', edit(`<default-operation>replace</default-operation>${SET}`)],
        ['edit-config', edit(`${SET}<error-option>rollback-on-error</error-option>`)],
        ['edit-config', edit(SET, ' nc:operation="replace"><id>x</id>')],
        ['edit-config', edit(SET, '><logical-switches nc:operation="delete"/>')],
        ['edit-config', edit(SET, '><id>R&amp;D</id>')],
      ]) {
        expect(errorOf(await invoke(name, input)), input).toMatchObject({
          status: 501,
          'error-message': expect.stringContaining(`${name} is refused: `),
        });
      }
      expect(await view()).toEqual(before);
    });

    it("takes a user's own edit-config that asks for no test", async () => {
      const before = await view();
      await expectAccepted(invoke('edit-config', edit(SET)));
      expect(await view()).toEqual({ ...before, '/id': 'x' });
    });

    it(`makes all of a random patch or none of it, with the seed ${seed}`, { timeout: 600_000 }, async () => {
      let made = 0;
      const patches = randomPatches(isQuick ? 20 : 120, seed);
      for (const [index, steps] of patches.entries()) {
        if (index % 15 === 14) await reset();
        let before = await view();
        const rehearsal = await patch(steps, DRY_RUN);
        if (rehearsal.status === 200 && index % 3 === 0) {
          await expectUndone(steps, before);
          before = await view();
        }
        const reply = await patch(steps);
        if (reply.status === 200) {
          await expectEffect(steps, reply, before);
          made++;
          continue;
        }
        expect([400, 409, 501], `${JSON.stringify(steps)}: ${reply.text}`).toContain(reply.status);
        expect(await view(), `after ${JSON.stringify(steps)}`).toEqual(before);
        counts.refused++;
      }
      expect(made).toBeGreaterThan(patches.length / 3);
    });

    it.runIf(isSpare).each(SWEEPING)('takes a %s of all of "%s", entry by entry', async (...step) => {
      await witness.removeBystander();
      try {
        await expectOutcomes([step], { undoes: false });
      } finally {
        await gateway.send('PUT', `${root}/id`, { id: 'again' });
        await witness.addBystander();
      }
    });

    it.runIf(isSpare)('is recognised while it has no id, and takes only an id then', async () => {
      await witness.removeBystander();
      await expectAccepted(plain(['delete', '']));
      await witness.addBystander();
      const blank = `${await gateway.mount(`${id}-blank`, port, node)}/${TOP}`;
      const reply = await gateway.send('PUT', blank, { [TOP]: { id: 'first', ...START } });
      expect(errorOf(reply)['error-message']).toContain('in a request of its own');
      // Undoing this must not take the bridge that comes into sight for its own work.
      expect((await undoneApply([['replace', '/id', 'first']])).status).toBe('rolled-back');
      await expectAccepted(gateway.send('PUT', `${blank}/id`, { id: 'first' }));
      expect(await view()).toHaveProperty([`${BYSTANDER}/#flows`], '1');
    });
  });
  return counts;
}
