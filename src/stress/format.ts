import type { LoadReport } from './statistics.ts';

export function formatProgress({ seconds, requests, failed, perSecond }: LoadReport): string {
  return `${Math.round(seconds)} s: ${requests} requests, ${failed} failed, ${perSecond} a second`;
}

export function formatReport(report: LoadReport): string {
  const { requests, succeeded, failed, concurrency, seconds, perSecond, latencyMillis, errors, stoppedBy } = report;
  const latencies = Object.entries(latencyMillis ?? {}).map(([name, millis]) => `${name} ${millis}`);
  return [
    `requests  ${requests} in ${seconds} s, ${concurrency} at a time: ${succeeded} succeeded, ${failed} failed`,
    `rate      ${perSecond} a second`,
    ...(latencyMillis ? [`latency   ${latencies.join(', ')} (ms)`] : []),
    ...errors.map(({ kind, count, example }) => `error     ${count} × ${kind}${example && `: ${example}`}`),
    ...(stoppedBy === null ? [] : [`stopped   early: ${stoppedBy}`]),
  ].join('\n');
}
