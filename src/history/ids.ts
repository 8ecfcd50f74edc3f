import { randomInt } from 'node:crypto';

// The id of a change or a snapshot starts with its time, so that the archive's order is that of time.

const TIME_LENGTH = 9;
const COUNT_LENGTH = 2;
const RADIX = 36;
/** Tells this process's ids from those that other members make in the same millisecond. */
const OWN = digits(randomInt(RADIX ** 5), 5);

let [lastMillis, count] = [0, 0];

/** Each id is greater than the last, even if the clock is set back. */
export function newId(): string {
  const now = Date.now();
  if (now > lastMillis) [lastMillis, count] = [now, 0];
  else if (++count === RADIX ** COUNT_LENGTH) [lastMillis, count] = [lastMillis + 1, 0];
  return idAt(lastMillis) + digits(count, COUNT_LENGTH) + OWN;
}

export function isId(text: string): boolean {
  return /^[0-9a-z]{16}$/.test(text);
}

/** Sorts before each id of that millisecond, and after each earlier one. */
export function idAt(millis: number): string {
  return digits(Math.min(Math.max(0, Math.floor(millis)), RADIX ** TIME_LENGTH - 1), TIME_LENGTH);
}

export function millisOf(id: string): number {
  return Number.parseInt(id.slice(0, TIME_LENGTH), RADIX);
}

export function timeOf(id: string): string {
  return new Date(millisOf(id)).toISOString();
}

function digits(number: number, length: number): string {
  return number.toString(RADIX).padStart(length, '0');
}
