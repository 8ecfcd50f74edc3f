import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { Client, request } from 'undici';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION, mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { freePorts } from '../../dev/lab/etcd.ts';
import { idAt, testEtcd, testMember } from '../support/cluster.ts';
import { gatewayProcess } from '../support/command.ts';
import { testDevice } from '../support/device.ts';
import { atEnd, scratch } from '../support/gateway.ts';
import { certified } from '../support/pki.ts';

const [authority, nextAuthority] = [certified('authority'), certified('next authority')];
const ca = [authority.cert, nextAuthority.cert];
const [first, second] = [certified('first', authority), certified('second', nextAuthority)];
const HEADERS = { authorization: AUTHORIZATION, 'content-type': 'application/json' };

function write(directory, files) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
}

function clientOf(url, identity = {}) {
  const dispatcher = new Client(url, { connect: { ca, ...identity }, keepAliveTimeout: 60_000 });
  atEnd(() => dispatcher.destroy());
  const send = async (path, options = {}) => {
    const { statusCode, body } = await request(url + path, { dispatcher, headers: HEADERS, ...options });
    return `${statusCode} ${await body.text()}`;
  };
  return { dispatcher, send };
}

const nodeAt = (id, port) => ({
  method: 'PUT',
  body: JSON.stringify({
    node: [
      {
        'node-id': id,
        host: '127.0.0.1',
        port,
        'login-password-unencrypted': { username: 'admin', password: 'admin' },
      },
    ],
  }),
});

describe('SIGHUP', async () => {
  const settings = (level, more = '') =>
    `tls-cert: cert\ntls-key: key\ntls-client-ca: ca\nlog-level: ${level}\n${more}`;
  const files = scratch({ cert: first.cert, key: first.key, ca: authority.cert, 'ofgate.yaml': settings('info') });
  const gateway = await gatewayProcess(scratch(), ['--config', join(files, 'ofgate.yaml')]);

  /** Gives what is logged up to the line on the certificates. */
  async function hangUp(changes) {
    const from = gateway.output().length;
    write(files, changes);
    gateway.child.kill('SIGHUP');
    await expect.poll(() => gateway.output().slice(from)).toMatch(/certificates.*\n/);
    return gateway.output().slice(from);
  }

  async function servedName() {
    const socket = connect({ host: '127.0.0.1', port: Number(new URL(gateway.url).port), ca });
    await once(socket, 'secureConnect');
    const { subject } = socket.getPeerCertificate();
    socket.destroy();
    return subject.CN;
  }

  it.each([
    ['a key of another certificate', { key: second.key }, 'tls-key: '],
    ['a certificate that is cut short', { cert: second.cert.slice(0, 200), key: second.key }, 'tls-cert: '],
    ['an empty file of authorities', { cert: second.cert, key: second.key, ca: '' }, 'tls-client-ca: '],
  ])('keeps the old certificate after %s, and logs why', async (_, changes, cause) => {
    expect(await hangUp(changes)).toContain(`the old certificates stay in use: ${cause}`);
    expect(await servedName()).toBe('first');
  });

  it('serves a renewed certificate, and drops no connection', async () => {
    const { dispatcher, send } = clientOf(gateway.url);
    let connections = 0;
    dispatcher.on('connect', () => connections++);
    await send('/health');
    await hangUp({ cert: second.cert, key: second.key, ca: authority.cert });
    expect(await servedName()).toBe('second');
    expect(await send('/health')).toMatch(/^200/);
    expect(connections).toBe(1);
  });

  it("takes clients of the new authority, and no longer the old one's", async () => {
    const logIn = (issuer) => clientOf(gateway.url, certified('admin', issuer)).send('/session', { headers: {} });
    await hangUp({ ca: nextAuthority.cert });
    expect(await logIn(nextAuthority)).toMatch(/^200/);
    expect(await logIn(authority).catch(() => '401')).toMatch(/^401/);
  });

  it('keeps the log level after a bad settings file, and reloads the certificates all the same', async () =>
    expect(await hangUp({ 'ofgate.yaml': settings('loud') })).toMatch(
      /the log level stays as it was: .*log-level must be.*reloaded the certificates/s,
    ));

  it('names the settings that need a restart', async () =>
    expect(await hangUp({ 'ofgate.yaml': settings('info', 'history-days: 7') })).toContain('["history-days"]'));

  it('changes the log level of a device that is connected already', async () => {
    const { send } = clientOf(gateway.url);
    await send(nodeUrl('sw'), nodeAt('sw', (await testDevice()).port));
    await expect.poll(() => send(nodeUrl('sw'))).toContain('"connected"');
    await hangUp({ 'ofgate.yaml': settings('trace') });
    await send(mountUrl('sw'));
    await expect.poll(gateway.output).toContain('netconf sent');
  });

  it('goes on with the audit log at a quieter level', async () => {
    write(files, { 'ofgate.yaml': settings('error') });
    await hangUp({ key: '' });
    await clientOf(gateway.url).send(nodeUrl('sw'), { method: 'DELETE' });
    await expect.poll(gateway.output).toMatch(/"delete .*"audit"/);
  });
});

it("calls other members with the renewed certificates' trust", async () => {
  const [etcd, device, members] = [await testEtcd(), await testDevice(), []];
  const directories = [first, second].map(({ cert, key }) => scratch({ cert, key }));
  for (const [index, port] of (await freePorts(2)).entries()) {
    const files = { 'tls-cert': join(directories[index], 'cert'), 'tls-key': join(directories[index], 'key') };
    members.push(
      await testMember(etcd, { port: String(port), 'advertise-url': `https://127.0.0.1:${port}`, ...files }),
    );
  }
  const id = idAt('sw', ...members);
  const [owner, other] = members.map(({ url }) => clientOf(url));
  await owner.send(nodeUrl(id), nodeAt(id, device.port));
  await expect.poll(() => owner.send(mountUrl(id))).toMatch(/^200/);
  expect(await other.send(mountUrl(id))).toMatch(/^503.*certificate/);
  write(directories[1], { cert: first.cert, key: first.key });
  await members[1].reload();
  expect(await other.send(mountUrl(id))).toMatch(/^200/);
});
