import { testGateway } from '../support/gateway.ts';
import { mountedOvs } from '../support/ovs.ts';
import { describeOvs } from '../switches/ovs-suite.ts';
import { simulatedWitness } from '../switches/ovs-witness.ts';

const gateway = await testGateway();
const { port, state } = await mountedOvs(gateway);
state.database.bridges.clear();

const address = { host: '127.0.0.1', port, username: 'admin', password: 'admin' };
await describeOvs(gateway, address, simulatedWitness(state), { card: 'nic1', isQuick: true });
