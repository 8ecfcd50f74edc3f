import { serveHttp } from '../../../routes/server.ts';
import { startGateway } from '../../../src/gateway/gateway.ts';
import { openLog } from '../../../src/gateway/log.ts';
import { loadSettings } from '../../../src/gateway/settings.ts';
import type { Settings } from '../../../src/gateway/settings-schema.ts';
import type { SettingFlags } from '../../flags/settings.ts';
import { onHangUp, stopSignal } from '../../signals.ts';

/** `ofgate serve`: runs until SIGTERM or SIGINT, and reloads at SIGHUP. */
export async function serve(flags: SettingFlags, isDemo: boolean): Promise<void> {
  const stopped = stopSignal();
  const handleHangUps = onHangUp();
  const readSettings = (): Promise<Settings> => loadSettings(flags, process.env);
  const settings = await readSettings();
  const log = openLog(settings['log-level']);
  // Either stream may be a file on a full disk, and lmdb prints its failures there.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const gateway = isDemo
    ? await (await import('./demo.ts')).startDemo(settings, log)
    : await startGateway(settings, log, serveHttp);
  handleHangUps(() => gateway.reload(readSettings));
  for (const { purpose, port } of gateway.ports) console.log(`${purpose} is on port ${port}`);
  console.log(`ofgate is listening on ${gateway.url}`);
  if ('guide' in gateway) console.log(gateway.guide);
  await stopped;
  log.info({}, 'stopping: finishing the edits under way');
  await gateway.stop();
}
