import { Netconfd } from '../../dev/lab/netconfd.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { execute } from './command.ts';
import { atEnd } from './gateway.ts';

export async function netconfd(options) {
  const device = await Netconfd.launch(options);
  atEnd(() => device.dispose());
  return device;
}

/** Each call is [method, arguments, session]. */
export async function ncclient(port, ...calls) {
  const input = JSON.stringify({
    port,
    calls: calls.map(([method, args = {}, session = 'a']) => [session, method, args]),
  });
  const { code, stdout, stderr } = await execute('/usr/bin/python3', [packagePath('dev/lab/ncclient_calls.py')], {
    input,
  });
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** The running configuration as ncclient reads it, without white space between elements. */
export async function runningConfig(port) {
  const [{ xml }] = await ncclient(port, ['get_config', { source: 'running' }]);
  return xml.replace(/>\s+</g, '><');
}
