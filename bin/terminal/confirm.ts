import { createInterface } from 'node:readline';
import type { ChangeFlags } from '../flags/operator.ts';
import { inert } from './text.ts';

/** Returns only if the user agrees, at the prompt or by `--yes`. */
export async function confirm(question: string, { yes }: ChangeFlags): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY)
    throw new Error('there is no terminal to ask on, so nothing was changed; add --yes to go ahead');
  const terminal = createInterface({ input: process.stdin, terminal: false });
  process.stderr.write(`${inert(question)} [y/N] `);
  const { value: answer = '' } = await terminal[Symbol.asyncIterator]().next();
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new Error('nothing was changed');
}
