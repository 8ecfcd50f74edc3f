import { pino } from 'pino';
import { startGateway } from './gateway.ts';
import { loadSettings } from './settings.ts';
import { stopSignal } from './signals.ts';

/** `ofgate serve`: runs until it is told to stop. */
export async function serve(flags: Readonly<Record<string, string | undefined>>, isDemo: boolean): Promise<void> {
  const stopped = stopSignal();
  const settings = await loadSettings(flags, process.env);
  const log = pino(
    {
      level: settings['log-level'],
      base: undefined,
      formatters: { level: (level) => ({ level }) },
      timestamp: pino.stdTimeFunctions.isoTime,
    },
    pino.destination({ fd: 2, sync: true }),
  );
  const gateway = isDemo
    ? await (await import('./demo.ts')).startDemo(settings, log)
    : await startGateway(settings, log);
  for (const { purpose, port } of gateway.ports) console.log(`${purpose} is on port ${port}`);
  console.log(`ofgate is listening on ${gateway.url}`);
  if ('guide' in gateway) console.log(gateway.guide);
  await stopped;
  log.info({}, 'stopping: finishing the edits under way');
  await gateway.stop();
}
