import type { Gateway, Rollout, RolloutSummary } from '../../../src/client/index.ts';
import { UnknownOutcome } from '../../exit.ts';
import { describeOutage, explain } from '../../explain.ts';
import { canDrawProgress, withProgress } from '../../terminal/progress.ts';
import { counted, inert, say, shortTime } from '../../terminal/text.ts';
import { SIGNALS } from '../../writing.ts';

/** Shows a rollout's progress until it has ended or, with `stopsAtPause`, is paused. Gives it with its nodes. */
export async function follow(gateway: Gateway, id: string, stopsAtPause: boolean): Promise<Rollout> {
  const interrupt = new AbortController();
  const onSignal = (): void => interrupt.abort(new Error('interrupted'));
  for (const signal of SIGNALS) process.once(signal, onSignal);
  try {
    await showProgress(gateway, id, stopsAtPause, interrupt.signal);
    return await gateway.rollouts.get(id, { signal: interrupt.signal });
  } catch (error) {
    throw new UnknownOutcome(
      `${explain(error)}; that does not stop the rollout, so follow it with "ofgate rollout status ${id} --watch"`,
    );
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

async function showProgress(gateway: Gateway, id: string, stopsAtPause: boolean, signal: AbortSignal): Promise<void> {
  let [step, outage, said] = ['', '', ''];
  const tell = (line: string): void => {
    if (line !== said && !canDrawProgress()) say(line);
    said = line;
  };
  const onStatus = (failure: Error | undefined): void => {
    outage = failure ? `${describeOutage(failure)}; trying again` : '';
    tell(outage || 'the gateway answers again');
  };
  const steps = gateway.rollouts.watch(id, { signal, onStatus });
  let { value: now } = await steps.next();
  const total = now?.total ?? 0;
  await withProgress(
    () => inert(`${outage || step}:`),
    total,
    async (advance) => {
      for (let drawn = 0; now; now = (await steps.next()).value) {
        const { status, finished = 0 } = now;
        if (status !== 'running' && (status !== 'paused' || stopsAtPause)) return;
        step = describeStep(now);
        advance(finished - drawn);
        drawn = finished;
        tell(`${step}: ${finished.toLocaleString('en')} of ${counted(total, 'node')} finished`);
      }
    },
  );
}

function describeStep({ batch, batches, reason, 'soaks-until': soaksUntil }: RolloutSummary): string {
  if (reason !== undefined) return reason;
  if (batches === undefined) return 'working out the batches';
  if (batches === 0) return 'no node needs an edit';
  return `batch ${batch} of ${batches}${soaksUntil ? `, soaking until ${shortTime(soaksUntil)?.split('T')[1]}` : ''}`;
}
