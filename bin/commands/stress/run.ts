import { readFile } from 'node:fs/promises';
import { decodeText, EncodingError } from '../../../src/runtime/text.ts';
import { formatProgress, formatReport } from '../../../src/stress/format.ts';
import type { Load } from '../../../src/stress/load.ts';
import { runLoad } from '../../../src/stress/run.ts';
import type { LoadReport } from '../../../src/stress/statistics.ts';
import { parseTemplate, type TextTemplate } from '../../../src/stress/template.ts';
import { stopSignal } from '../../signals.ts';

/** The flags that both stress tools have. */
export interface StressFlags {
  readonly count?: number;
  readonly seconds?: number;
  readonly concurrency: number;
  readonly timeout: number;
  readonly body?: string;
  readonly bodyFile?: string;
  readonly user: string;
  readonly json?: boolean;
}

const DEFAULT_COUNT = 1000;
const ERASE_LINE = '\r\x1b[K';
/** A body's XML declaration is dropped: it cannot stand inside an RPC, and may name an encoding that the text is no longer in. */
const XML_DECLARATION = /^\s*<\?xml\s[^>]*\?>/;

export async function readText(file: string): Promise<string> {
  try {
    const bytes = await readFile(file);
    const declared = XML_DECLARATION.exec(bytes.toString('latin1', 0, 200))?.[0].match(/encoding=["']([\w-]+)/)?.[1];
    return decodeText(bytes, declared).replace(/\r\n?/g, '\n');
  } catch (error) {
    // Node leaves the path off the error of reading a folder.
    throw error instanceof EncodingError
      ? new Error(`${file}: ${error.message}`)
      : Object.assign(error as Error, { path: file });
  }
}

export async function readBody({ body, bodyFile }: StressFlags): Promise<TextTemplate | undefined> {
  const text = bodyFile === undefined ? body : await readText(bodyFile);
  if (text === undefined) return undefined;
  if (text.trim() === '') throw new Error(`${bodyFile ?? '--body'} is empty`);
  return parseTemplate(text.replace(XML_DECLARATION, ''), bodyFile ?? '--body');
}

/** Progress goes to standard error, and the result to standard output. */
export async function stress(load: Load, flags: StressFlags): Promise<void> {
  const { seconds = Number.POSITIVE_INFINITY, concurrency } = flags;
  const count = flags.count ?? (flags.seconds === undefined ? DEFAULT_COUNT : Number.POSITIVE_INFINITY);
  const { stderr } = process;
  const stop = new AbortController();
  void stopSignal().then(() => stop.abort());
  const onProgress = (soFar: LoadReport): void =>
    void stderr.write(stderr.isTTY ? ERASE_LINE + formatProgress(soFar) : `${formatProgress(soFar)}\n`);
  try {
    const report = await runLoad(
      load,
      { count, millis: seconds * 1000, concurrency },
      { signal: stop.signal, onProgress },
    );
    if (stderr.isTTY) stderr.write(ERASE_LINE);
    console.log(flags.json ? JSON.stringify(report) : formatReport(report));
    if (report.failed > 0) process.exitCode = 1;
  } finally {
    await load.close();
  }
}
