// A process that keeps reading one leaf through the gateway, and notes its longest wait.
import { Agent, get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { answerCalls } from './remote.ts';

export interface BystanderReport {
  readonly longestMillis: number;
  /** The first answer that was not the leaf's value. */
  readonly failure: string | undefined;
}

const PAUSE_MILLIS = 10;
const agent = new Agent({ keepAlive: true });
let isReading = false;
let report: Promise<BystanderReport>;

async function read(url: string, authorization: string): Promise<string> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { agent, headers: { authorization } }, resolve).on('error', reject);
  });
  return `${response.statusCode} ${await text(response)}`;
}

async function keepReading(url: string, authorization: string): Promise<BystanderReport> {
  let longestMillis = 0;
  let failure: string | undefined;
  for (; isReading; await sleep(PAUSE_MILLIS)) {
    const start = performance.now();
    const answer = await read(url, authorization).catch(String);
    longestMillis = Math.max(longestMillis, performance.now() - start);
    if (answer !== '200 {"bulk:value":0}') failure ??= answer.slice(0, 200);
  }
  return { longestMillis, failure };
}

const calls = {
  async start(url: string, authorization: string): Promise<void> {
    // The first login checks the password's hash, which is slow by design.
    await read(url, authorization);
    isReading = true;
    report = keepReading(url, authorization);
  },
  stop(): Promise<BystanderReport> {
    isReading = false;
    return report;
  },
};

export type BystanderCalls = typeof calls;
answerCalls(calls);
