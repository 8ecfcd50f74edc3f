import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { OFGATE } from '../../dev/lab/processes.ts';
import { execute } from '../support/command.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { FIXTURES } from '../support/schema.ts';

const fixture = (name) => readFileSync(`${FIXTURES}/format-2/${name}`);
const { secret, token, answers } = JSON.parse(String(fixture('expected.json')));

const FOLDERS = {
  'data folder': async () =>
    scratch({
      'secret.key': fixture('secret.key'),
      'store/data.mdb': gunzipSync(fixture('store.mdb.gz')),
      'archive/data.mdb': gunzipSync(fixture('archive.mdb.gz')),
      'archive/journal': gunzipSync(fixture('journal.gz')),
    }),
  async backup() {
    const directory = scratch();
    const args = [OFGATE, 'import', `${FIXTURES}/format-2/backup.json`, '--data-dir', directory];
    await execute(process.execPath, args, { env: { OFGATE_SECRET: secret } });
    return directory;
  },
};

describe.each(Object.entries(FOLDERS))('a %s that was written in format 2', async (_, make) => {
  // The fixtures grow older than the default retention. The node's port is no longer a test's own, so none is dialled.
  const flags = { 'history-days': '36500', 'allowed-networks': '127.0.0.2/32' };
  const gateway = await testGateway({ 'data-dir': await make(), ...flags });

  it.each(answers)('answers $path as it did', async ({ method, path, body, answer }) => {
    expect((await gateway.send(method, path, body)).json).toEqual(answer);
  });

  it('keeps the limit of a token', async () => {
    const { json } = await gateway.get('/session', { authorization: `Bearer ${token}` });
    expect(json.grants).toEqual([{ role: 'read-only', select: 'site=ams', paths: [['/net/acl']] }]);
  });
});
