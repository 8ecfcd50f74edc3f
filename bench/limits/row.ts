import { equal } from 'node:assert/strict';
import type { Reply } from '../../dev/lab/client.ts';
import type { Trial } from './trial.ts';

/** One way to overload a gateway. The benchmark measures each by itself, and the soak mixes them. */
export interface Row {
  readonly name: string;
  readonly what: string;
  /** The usual size and ten times it, or one size alone. */
  readonly sizes: readonly [number] | readonly [number, number];
  /** Whether the gateway may, or must, refuse because of a limit. */
  readonly refusal?: 'allowed' | 'required';
  /** A ceiling for a row whose fault is the memory that it takes. */
  readonly maxResidentMegabytes?: number;
  /** Throws if an answer is wrong. */
  run(trial: Trial, size: number): Promise<Outcome>;
}

export interface Outcome {
  readonly text: string;
  /** A target of this row's own that the gateway has missed, though its answers were right. */
  readonly missed?: string | false;
}

export const ENCODINGS = ['json', 'xml'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** The gateway has refused, and named a limit. */
export class Refused extends Error {}

/** The gateway has answered 503 with `Retry-After`. */
export class Busy extends Error {}

export function isBusy({ status, headers }: Reply): boolean {
  return status === 503 && headers.has('retry-after');
}

const NAMES_LIMIT = /^(?=.*\d)(?=.*(limit|at most|more than|larger than|longer than|exceeds|max-))/;

/** The start of a reply's `error-message`, or else of its text. */
export function gistOf({ status, text }: Reply): string {
  const message = /error-message(?:":"|>)((?:\\.|[^"<])*)/.exec(text.slice(0, 5000))?.[1];
  return `${status} ${(message ?? text).slice(0, 200)}`.trim();
}

export function expectStatus(reply: Reply, status: number): void {
  if (reply.status === status) return;
  if (isBusy(reply)) throw new Busy(gistOf(reply));
  if (reply.status >= 400 && NAMES_LIMIT.test(gistOf(reply).slice(4))) throw new Refused(gistOf(reply));
  throw new Error(`expected ${status}, got ${gistOf(reply)}`);
}

export function expectCount(text: string, part: string, wanted: number): void {
  let count = 0;
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + 1)) count++;
  equal(count, wanted, `the reply has ${part} ${count} times, and not ${wanted}`);
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
