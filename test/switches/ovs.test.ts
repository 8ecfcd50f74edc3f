import { afterAll, describe } from 'vitest';
import { parseAddress } from '../../src/netconf/transport/link.ts';
import { testGateway } from '../support/gateway.ts';
import { describeRollout } from './ovs-rollout.ts';
import { describeOvs } from './ovs-suite.ts';
import { REAL_WITNESS } from './ovs-witness.ts';

// Edits a real Open vSwitch, and puts its configuration back. Use no switch that carries traffic.
const { OVS_ADDRESS, OVS_LOGIN = 'admin:admin', OVS_CARD, OVS_SEED } = process.env;

describe.runIf(OVS_ADDRESS)('the real switch', async () => {
  if (!OVS_ADDRESS) return;
  const [, username, password] = /^([^:]*):?(.*)$/s.exec(OVS_LOGIN);
  const address = { ...parseAddress(OVS_ADDRESS, 'OVS_ADDRESS'), username, password };
  const options = { card: OVS_CARD, seed: OVS_SEED && Number(OVS_SEED) };
  const gateway = await testGateway();
  describeRollout(gateway, address, REAL_WITNESS);
  const counts = await describeOvs(gateway, address, REAL_WITNESS, options);
  afterAll(() => {
    const { effective, refused, undone } = counts;
    process.stdout.write(`Open vSwitch: ${effective} edits took effect, ${refused} were refused, ${undone} undone\n`);
  });
});
