import ssh2 from 'ssh2';
import { describe, expect, it } from 'vitest';
import { simulatorSsh } from '../../src/simulator/simulator.ts';
import { mounted, rawPort } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const EXPIRED = 'the password for \\"admin\\" has expired';

/** Why the gateway cannot mount an SSH server that acts so. */
async function failureWith({ banner = undefined, login = (attempt) => attempt.accept(), channel = (_) => {} }) {
  const server = new ssh2.Server({ hostKeys: [simulatorSsh().hostKey], banner }, (client) => {
    client.on('error', () => {}).on('authentication', login);
    client.on('session', (accept) => accept().on('subsystem', (open) => channel(open())));
  });
  const { port } = await rawPort((socket) => server.injectSocket(socket));
  await gateway.putNode(`node-${port}`, port, { 'max-connection-attempts': 1 });
  return gateway.until(`node-${port}`, /connected-message/);
}

describe.concurrent('an expired password is named as the cause', () => {
  it('when the server asks for a change (RFC 4252 §8)', async () => {
    const login = (attempt) =>
      attempt.method === 'password' ? attempt.requestChange('Change it', () => {}) : attempt.reject(['password']);
    expect(await failureWith({ login })).toContain(EXPIRED);
  });

  it('when a prompt asks for a new password, which is never answered', async () => {
    const answers = [];
    const login = (attempt) =>
      attempt.method === 'keyboard-interactive'
        ? attempt.prompt('Password: ', () =>
            attempt.prompt('New password: ', (given) => Array.isArray(given) && answers.push(given)),
          )
        : attempt.reject(['keyboard-interactive']);
    expect(await failureWith({ login })).toContain(EXPIRED);
    expect(answers).toEqual([]);
  });

  it('when a banner says so, and the login is refused', async () => {
    const login = (attempt) => attempt.reject(['password']);
    expect(await failureWith({ banner: 'Your password has expired.\n', login })).toContain(EXPIRED);
  });

  it("when the channel's stderr says so, and the channel is closed", async () => {
    const channel = (stream) => stream.stderr.write('WARNING: Your password has expired.\n', () => stream.close());
    expect(await failureWith({ channel })).toContain(EXPIRED);
  });

  it.each([
    ['a prompt', 'The password needs to be changed. Change now? [Y/N]: '],
    ['silence', 'Your password has expired.\n'],
  ])('when the channel says so in place of the hello, and %s follows', async (_, text) => {
    expect(await failureWith({ channel: (stream) => stream.write(text) })).toContain(EXPIRED);
  });

  it('but not when a banner only says what to do in that case', async () => {
    const login = (attempt) => attempt.reject(['password']);
    const banner = 'If your password has expired, call the help desk.\n';
    expect(await failureWith({ banner, login })).toContain('the device refused the password');
  });
});

it('a device that tells of an expired password and still says hello is mounted', async () => {
  const device = await mounted(gateway, {
    hello: (xml) => xml.replace(/^.*?<hello/s, 'Your password has expired.\n<hello'),
  });
  expect((await gateway.get(`${device.root}/id`)).status).toBe(200);
});
