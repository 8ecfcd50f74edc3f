import { parseArgs } from 'node:util';
import { stopSignal } from '../../bin/signals.ts';
import { Netconfd } from './netconfd.ts';
import { labSwitch } from './switches.ts';

const { values } = parseArgs({
  options: {
    port: { type: 'string', default: '18830' },
    ports: { type: 'string', default: '48' },
    running: { type: 'boolean', default: false },
  },
});
const stopped = stopSignal();
const device = await Netconfd.launch({
  ...labSwitch('own', Number(values.ports)),
  port: Number(values.port),
  target: values.running ? 'running' : 'candidate',
});
console.log(`netconfd is listening on 127.0.0.1, port ${device.port} (SSH, admin/admin)`);
await stopped;
await device.dispose();
