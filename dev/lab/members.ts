import { freePorts } from './etcd.ts';
import { OFGATE, type RunningProgram, run } from './processes.ts';

export const SECRET = 'the secret of this cluster';

/** The built gateway as a member of a cluster; `ready` is its URL. */
export async function runMember(
  etcdUrls: readonly string[],
  dataDirectory: string,
  flags: readonly string[] = [],
  nodeFlags: readonly string[] = [],
  environment: Readonly<Record<string, string>> = {},
): Promise<RunningProgram> {
  const [port] = await freePorts(1);
  const settings = {
    port,
    'data-dir': dataDirectory,
    etcd: etcdUrls.join(),
    'advertise-url': `http://127.0.0.1:${port}`,
  };
  const args = [OFGATE, 'serve', ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`), ...flags];
  return run(process.execPath, [...nodeFlags, ...args], /listening on (\S+)\n/, {
    env: { ...process.env, OFGATE_SECRET: SECRET, ...environment },
  });
}
