import { writeSync } from 'node:fs';
import { pino } from 'pino';
import { type Log, messageOf } from '../runtime/log.ts';

const STANDARD_ERROR = 2;
const NEVER_SET = new Int32Array(new SharedArrayBuffer(4));
const FULL_PIPE_PAUSE_MILLIS = 5;

/**
 * JSON lines on standard error, each written before the call returns. Lines that cannot be written, as on a full disk,
 * are counted and dropped: pino's own destination would throw them at whoever logs, or keep them all in memory.
 */
export function openLog(level: string): Log {
  let lost = 0;
  let reason = '';
  let isTorn = false;
  const write = (line: string): void => {
    const bytes = Buffer.from(isTorn ? `\n${line}` : line);
    let written = 0;
    try {
      while (written < bytes.length) written += writeSome(bytes.subarray(written));
    } catch (error) {
      isTorn ||= written > 0;
      reason = messageOf(error);
      lost++;
      return;
    }
    isTorn = false;
    if (lost === 0) return;
    const lines = lost;
    lost = 0;
    log.error({ lines }, `lines of this log were lost: ${reason}`);
  };
  const log = pino(
    {
      level,
      base: undefined,
      formatters: { level: (name: string) => ({ level: name }) },
      timestamp: pino.stdTimeFunctions.isoTime,
    },
    { write },
  );
  return log;
}

function writeSome(bytes: Buffer): number {
  try {
    return writeSync(STANDARD_ERROR, bytes);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    Atomics.wait(NEVER_SET, 0, 0, FULL_PIPE_PAUSE_MILLIS);
    return 0;
  }
}

/** Audit lines are written at every log level but silent. */
export function auditLevelAt(level: string): string {
  return level === 'silent' ? 'silent' : 'info';
}
