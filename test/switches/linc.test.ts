import { describe, expect, it } from 'vitest';
import { parseAddress } from '../../src/netconf/transport/link.ts';
import { rawPort } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { describeLinc } from './linc-suite.ts';

// Edits a real LINC, controllers included, and puts its configuration back. Use no switch that carries traffic.
const { LINC_ADDRESS, LINC_LOGIN = 'linc:linc' } = process.env;
const OPENFLOW_HELLO = Buffer.from([4, 0, 0, 8, 0, 0, 0, 1]);

describe.runIf(LINC_ADDRESS)('the real switch', async () => {
  if (!LINC_ADDRESS) return;
  const [, username, password] = /^([^:]*):?(.*)$/s.exec(LINC_LOGIN);
  const address = { ...parseAddress(LINC_ADDRESS, 'LINC_ADDRESS'), username, password };
  const gateway = await testGateway();
  const { root, places, witness } = await describeLinc(gateway, address);

  // Only a switch on this machine can reach a controller on loopback.
  it.runIf(/^(127\.|localhost$|::1$)/.test(address.host))(
    'keeps its connections to controllers as their roles change',
    async ({ onTestFinished }) => {
      const controllers = `${places.logical}/controllers`;
      const original = (await gateway.get(`${root}?content=config`)).json;
      onTestFinished(() => gateway.send('PUT', root, original));
      const listener = await rawPort((socket) => socket.resume().write(OPENFLOW_HELLO));
      const write = async (method, ...roles) => {
        const controller = roles.map((role, index) => ({
          id: `c${index}`,
          role,
          'ip-address': '127.0.0.1',
          port: listener.port,
        }));
        const reply = await gateway.send(method, root + controllers, { controllers: { controller } });
        expect(reply.status, reply.text).toBeLessThan(300);
      };
      await write('PUT', 'master', 'slave');
      for (const id of ['c0', 'c1']) {
        await expect.poll(witness.everything).toHaveProperty([`${controllers}/controller=${id}/state/current-version`]);
      }
      const connected = await witness.everything();
      await write('PUT', 'slave', 'master');
      const asRead = (await gateway.get(`${root}?content=config`)).json;
      expect((await gateway.send('PUT', root, asRead)).status).toBe(204);
      expect(await witness.everything()).toEqual({
        ...connected,
        [`${controllers}/controller=c0/role`]: 'slave',
        [`${controllers}/controller=c1/role`]: 'master',
      });
    },
  );
});
