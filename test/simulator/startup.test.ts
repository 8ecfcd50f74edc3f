import { describe, expect, it } from 'vitest';
import { parseXml } from '../../src/data/xml/element.ts';
import { perform } from '../../src/netconf/server/operations.ts';
import { NetconfServer } from '../../src/netconf/server/server.ts';
import { Startup } from '../../src/netconf/server/startup.ts';
import { SimulatedDevice } from '../../src/simulator/device.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { OF } from '../support/device.ts';

const model = await ofConfigModel(2);
const config = (content) => `<config><capable-switch xmlns="${OF}">${content}</capable-switch></config>`;
const rename = (target, id) => `<edit-config><target><${target}/></target>${config(`<id>${id}</id>`)}</edit-config>`;
const copy = (source, target) => `<copy-config><target><${target}/></target><source>${source}</source></copy-config>`;
const onTarget = (operation, target) => `<${operation}><target><${target}/></target></${operation}>`;
const SAVE = copy('<running/>', 'startup');

/** Two sessions of a new switch. */
function sessions(hasStartup = true) {
  const device = new SimulatedDevice(model, 0);
  const server = new NetconfServer(device, 'both', device.events, hasStartup ? { startup: new Startup(device) } : {});
  return [0, 1].map(() => {
    const session = server.admit({ username: 'admin' }, { hangUp() {}, send() {} });
    return (xml) => perform(server, parseXml(xml), session);
  });
}

const idIn = async (call, source) =>
  /<id>(.*?)</.exec(await call(`<get-config><source><${source}/></source></get-config>`))[1];

describe('the startup datastore of RFC 6241 §8.7', () => {
  it('changes only when running is copied to it', async () => {
    const [call] = sessions();
    await call(rename('running', 'saved'));
    expect(await idIn(call, 'startup')).toBe('switch-1');
    await call(SAVE);
    await call(rename('running', 'later'));
    expect(await idIn(call, 'startup')).toBe('saved');
  });

  it.each([
    ['the candidate', '<candidate/>', 'pending'],
    ['an inline configuration', config('<id>inline</id>'), 'inline'],
  ])('takes a copy of %s, and leaves running alone', async (_, source, id) => {
    const [call] = sessions();
    await call(rename('candidate', 'pending'));
    await call(copy(source, 'startup'));
    expect(await idIn(call, 'startup')).toBe(id);
    expect(await idIn(call, 'running')).toBe('switch-1');
  });

  it.each(['running', 'candidate'])('is copied to %s', async (target) => {
    const [call] = sessions();
    await call(rename(target, 'unsaved'));
    await call(copy('<startup/>', target));
    expect(await idIn(call, target)).toBe('switch-1');
  });

  it("goes back to the factory's configuration when it is deleted, and running stays", async () => {
    const [call] = sessions();
    for (const rpc of [rename('running', 'saved'), SAVE, onTarget('delete-config', 'startup')]) await call(rpc);
    expect(await idIn(call, 'startup')).toBe('switch-1');
    expect(await idIn(call, 'running')).toBe('saved');
  });

  it('is validated', async () => {
    await expect(sessions()[0]('<validate><source><startup/></source></validate>')).resolves.toBeUndefined();
  });

  const DANGLING =
    '<id>x</id><resources><queue><resource-id>q</resource-id><id>1</id><port>no</port></queue></resources>';
  it.each([
    ['edit-config', rename('startup', 'x'), 'invalid-value'],
    ['a copy onto itself', copy('<startup/>', 'startup'), 'invalid-value'],
    ['a copy of an invalid configuration', copy(config(DANGLING), 'startup'), 'data-missing'],
    ['delete-config of running', onTarget('delete-config', 'running'), 'invalid-value'],
  ])('refuses %s', async (_, rpc, tag) => {
    const [call] = sessions();
    await expect(call(rpc)).rejects.toMatchObject({ tag });
    expect(await idIn(call, 'startup')).toBe('switch-1');
  });

  it.each([
    ['a save', SAVE, 'in-use'],
    ['a copy of the candidate', copy('<candidate/>', 'startup'), 'in-use'],
    ['delete-config', onTarget('delete-config', 'startup'), 'in-use'],
    ['a lock', onTarget('lock', 'startup'), 'lock-denied'],
  ])("refuses %s under another session's lock, and takes it afterwards", async (_, rpc, tag) => {
    const [holder, other] = sessions();
    await holder(onTarget('lock', 'startup'));
    await expect(other(rpc)).rejects.toMatchObject({ tag });
    await holder(onTarget('unlock', 'startup'));
    await expect(other(rpc)).resolves.toBeUndefined();
  });

  it('is listed in netconf-state, with its lock', async () => {
    const [call] = sessions();
    await call(onTarget('lock', 'startup'));
    expect(await call('<get><filter><netconf-state><datastores/></netconf-state></filter></get>')).toContain(
      '<name>startup</name><locks><global-lock><locked-by-session>1<',
    );
  });

  it('cannot be deleted on a server that has none', async () => {
    const [call] = sessions(false);
    await expect(call(onTarget('delete-config', 'startup'))).rejects.toMatchObject({ tag: 'operation-not-supported' });
  });
});
