import { describe, expect, it } from 'vitest';
import { pathTo } from '../../src/data/path/path.ts';
import { find } from '../../src/data/tree/tree.ts';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { lacking } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { fromJson, moduleText, toJson } from '../support/schema.ts';

const gateway = await testGateway();
const yang = scratch({ 'b.yang': moduleText('b', 'container box { leaf name { type string; } }') });
const CALLER = { name: 'ann', role: 'operator', address: '192.0.2.1' };
const [OLD, NEW] = ['old', 'new'].map((name) => ({ 'b:box': { name } }));
const NO_ROLLBACK = { target: 'running', hello: lacking('rollback-on-error') };
const refuse = (rpc) => rpc.reply(rpcErrorXml('resource-denied'));
const refuseAfterMaking = (rpc) => rpc.forward(() => void refuse(rpc));
const loseAnswer = (rpc) => rpc.forward(() => void rpc.hangUp());

/** A device that has OLD, the ways to give it NEW, and the events with which they have ended. */
async function make(options = {}) {
  const device = await mounted(gateway, { yang, tcp: true, ...options });
  await gateway.send('PUT', `${device.url}/b:box`, OLD);
  const datastore = gateway.datastoreOf(device.id);
  const { schema } = datastore;
  const path = pathTo(schema, 'box');
  const edits = [{ operation: 'replace', path, data: find(fromJson(schema, NEW), path) }];
  const jsonOf = (tree) => tree && JSON.parse(toJson(schema, tree));
  const ends = [];
  const onEnd = ({ caller, before, after, outcome: { status, errors } }) =>
    ends.push({ caller, before: jsonOf(before), after: jsonOf(after), status, tag: errors[0]?.tag });
  const own = { by: CALLER, onEnd };

  async function staged(stageOptions, steps, decision) {
    const transaction = await datastore.stage(edits, { ...own, ...stageOptions });
    try {
      for (const step of steps) await transaction[step]();
    } catch {
      return transaction.end('undo');
    }
    return transaction.end(decision);
  }

  return Object.assign(device, {
    ends,
    edit: () => datastore.edit(edits, { ...own, reportCreated: true }).catch(() => {}),
    merge: () => datastore.edit([{ ...edits[0], operation: 'merge' }], own),
    dryRun: () => staged({ isDryRun: true }, ['lock', 'rehearse'], 'undo'),
    /** The `confirm` step is left to `end`, as when a member misses the word to confirm. */
    apply: (decision) =>
      staged({ isDryRun: false, confirmSeconds: 60 }, ['lock', 'prepare', 'commit', 'check'], decision),
  });
}

const only = (status, before, after, tag?) => [{ caller: CALLER, before, after, status, tag }];

describe('a plain edit ends with one event', () => {
  it('that has no configuration if the edit had no need to read any', async () => {
    const device = await make();
    await device.merge();
    expect(device.ends).toEqual(only('applied', undefined, undefined));
  });

  it('that has what was there before, if the edit has read it', async () => {
    const device = await make();
    await device.edit();
    expect(device.ends).toMatchObject([{ caller: CALLER, before: OLD, status: 'applied' }]);
  });

  it.each([
    ['is refused the lock', {}, 'lock', refuse, only('failed', undefined, undefined, 'resource-denied')],
    ['is refused', {}, 'commit', refuse, only('failed', OLD, OLD, 'resource-denied')],
    ['is undone', NO_ROLLBACK, 'edit-config', refuseAfterMaking, only('failed', OLD, OLD, 'resource-denied')],
    ['gets no answer', {}, 'commit', loseAnswer, only('unknown', OLD, undefined, 'operation-failed')],
  ])('when it %s', async (_, options, name, handle, expected) => {
    const device = await make(options);
    device.on(name, handle, 1);
    await device.edit();
    expect(device.ends).toEqual(expected);
  });
});

describe('a dry run ends with one event, in which nothing has changed,', () => {
  it.each([
    ['is valid', 'validate', (rpc) => rpc.forward(), only('untouched', OLD, OLD)],
    ['is invalid', 'validate', refuse, only('untouched', OLD, OLD)],
    ['is refused the lock', 'lock', refuse, only('failed', undefined, undefined, 'resource-denied')],
    ['gets no answer', 'validate', loseAnswer, only('failed', OLD, OLD, 'operation-failed')],
  ])('when it %s', async (_, name, handle, expected) => {
    const device = await make();
    device.on(name, handle, 1);
    await device.dryRun();
    expect(device.ends).toEqual(expected);
  });
});

describe('an apply ends with one event', () => {
  it.each([
    ['keep', only('applied', OLD, NEW)],
    ['undo', only('rolled-back', OLD, OLD)],
  ])('after the decision to %s it', async (decision, expected) => {
    const device = await make();
    await device.apply(decision);
    expect(device.ends).toEqual(expected);
  });

  it.each([
    ['is refused', refuse, only('failed', OLD, OLD, 'resource-denied')],
    ['gets no answer', loseAnswer, only('unknown', OLD, undefined, 'operation-failed')],
  ])('when its commit %s', async (_, handle, expected) => {
    const device = await make();
    device.on('commit', handle, 1);
    await device.apply('keep');
    expect(device.ends).toEqual(expected);
  });

  it('that has a value as the device spells it', async () => {
    const device = await make();
    device.on('get-config', (rpc) => rpc.forward((xml) => xml.replace('>new<', '>NEW<')));
    await device.apply('keep');
    expect(device.ends).toEqual(only('applied', OLD, { 'b:box': { name: 'NEW' } }));
  });
});

it('confirms a commit that is to be kept, even if the step that confirms was missed', async () => {
  const device = await make();
  await device.apply('keep');
  expect(device.take().slice(-2)).toEqual(['<commit/>', expect.stringContaining('<unlock>')]);
});
