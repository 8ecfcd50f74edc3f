import { expect, it } from 'vitest';
import { loadSettings } from '../../src/gateway/settings.ts';
import { scratch } from '../support/gateway.ts';

const fileWith = (content) => `${scratch({ settings: content })}/settings`;

it('takes flags over variables over the file over the defaults', async () => {
  const config = fileWith('{"port": 1, "log-level": "warn", "max-body-bytes": 2048, "data-dir": "here"}');
  expect(
    await loadSettings(
      { config, port: '3' },
      { OFGATE_PORT: '2', OFGATE_LOG_LEVEL: 'debug', OFGATE_ADMIN_PASSWORD: '' },
    ),
  ).toMatchObject({
    host: '127.0.0.1',
    port: 3,
    'log-level': 'debug',
    'max-body-bytes': 2048,
    'max-reply-bytes': 268435456,
    'data-dir': config.replace(/settings$/, 'here'),
    'data-missing-is-404': true,
  });
});

it.each([
  ['YAML', 'port: 9\r\nadmin-password: 0123 # as text\r\n'],
  ['a byte-order mark', '\uFEFF{\n\t"port": 9,\n\t"admin-password": "0123"\n}'],
  ['UTF-16', Buffer.from('\uFEFF{"port": 9, "admin-password": "0123"}', 'utf16le')],
])('reads a file in %s', async (_, content) => {
  expect(await loadSettings({}, { OFGATE_CONFIG: fileWith(content) })).toMatchObject({
    port: 9,
    'admin-password': '0123',
  });
});

it("passes over Kubernetes' own variables", async () => {
  expect((await loadSettings({}, { OFGATE_PORT: 'tcp://192.0.2.1:8181', OFGATE_SERVICE_HOST: '192.0.2.1' })).port).toBe(
    8181,
  );
});

it.each([
  [{ port: 'eighty' }, {}, /^--port must be a whole number from 0 to 65535, not "eighty"$/],
  [{}, { OFGATE_PROT: '1' }, /^OFGATE_PROT is not a setting; did you mean "OFGATE_PORT"\?$/],
  [{}, { OFGATE_LOG_LEVEL: 'loud' }, /^OFGATE_LOG_LEVEL must be one of trace, /],
  [{ config: fileWith('{"data_dir": "x"}') }, {}, /settings: "data_dir" is not a setting; did you mean "data-dir"\?$/],
  [{ config: fileWith('admin-password: [hunter2]') }, {}, /admin-password must be a string that is not empty$/],
  [
    { config: fileWith('{"port": 1,\n"admin-password": "hunter2') },
    {},
    /settings, line 2, column \d+: this is neither JSON nor YAML \([a-z ]+\)$/,
  ],
  [{ config: fileWith('port: 1\nport: 2') }, {}, /line 2, column 1: .*duplicate key/],
  [
    { config: fileWith('admin-password: *hunter2') },
    {},
    /line 1, column 17: a value that starts with "\*" must stand in quotes$/,
  ],
  [
    { config: fileWith('{"admin-password:hunter2"}') },
    {},
    /: "admin-password:…" is not a setting; did you mean "admin-password"\?$/,
  ],
  [{ config: fileWith('port=1') }, {}, /must hold names and values/],
  [{ config: '/no/such/file' }, {}, /cannot be read: \/no\/such\/file does not exist$/],
])('refuses in one line: %#', (flags, environment, message) =>
  expect(loadSettings(flags, environment)).rejects.toThrow(message),
);
