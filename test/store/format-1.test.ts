import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { OFGATE } from '../../dev/lab/processes.ts';
import { SecretBox } from '../../src/access/secret-box.ts';
import { surveyStore } from '../../src/store/lmdb-survey.ts';
import { execute } from '../support/command.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { FIXTURES } from '../support/schema.ts';
import { basic } from '../support/users.ts';

const fixture = (name) => readFileSync(`${FIXTURES}/format-1/${name}`);
const { secret, token, config } = JSON.parse(String(fixture('expected.json')));

const FOLDERS = {
  'data folder': async () =>
    scratch({ 'secret.key': fixture('secret.key'), 'store/data.mdb': gunzipSync(fixture('data.mdb.gz')) }),
  async backup() {
    const directory = scratch();
    const args = [OFGATE, 'import', `${FIXTURES}/format-1/backup.json`, '--data-dir', directory];
    await execute(process.execPath, args, { env: { OFGATE_SECRET: secret } });
    return directory;
  },
};

describe.each(Object.entries(FOLDERS))('a %s that was written in format 1', async (_, make) => {
  const directory = await make();
  const gateway = await testGateway({ 'data-dir': directory });

  it('has its nodes, keys, callers, users and tokens', async () => {
    expect((await gateway.get('/rests/data?content=config')).json).toEqual(config);
  });

  it('is marked as format 2, which the release of format 1 refuses', async () => {
    expect((await surveyStore(`${directory}/store`)).entries.get('meta/format').value).toBe('2');
  });

  it.each([
    ['password', basic('reader')],
    ['token', { authorization: `Bearer ${token}` }],
  ])('lets its user in by %s', async (_, headers) => expect((await gateway.get('/rests', headers)).status).toBe(200));

  it("can decrypt a node's password", async () => {
    const [{ node }] = config['network-topology:network-topology'].topology;
    const { password } = node.find((entry) => entry['node-id'] === 'sw1')['netconf-node-topology:login-password'];
    expect(new SecretBox(Buffer.from(readFileSync(`${directory}/secret.key`, 'utf8'), 'base64')).open(password)).toBe(
      'admin',
    );
  });
});
