import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../src/runtime/text.ts';

/** Asks with no echo on a terminal, and twice for a new password. Otherwise takes the first line of standard input. */
export async function askPassword(name: string, isNew = true): Promise<string> {
  const [password = '', again = password] = await askSecret([`Password for ${name}: `, ...(isNew ? ['Again: '] : [])]);
  return checked(password, again);
}

/** The current password and a new one. Without a terminal, they are the first two lines of standard input. */
export async function askPasswordChange(name: string): Promise<[current: string, wanted: string]> {
  const prompts = [`Current password for ${name}: `, 'New password: ', 'Again: '];
  const [current = '', wanted = '', again = wanted] = await askSecret(prompts, 2);
  if (!process.stdin.isTTY && !wanted) throw new Error('pipe in two lines: the current password, and the new one');
  return [checked(current, current), checked(wanted, again)];
}

function checked(password: string, again: string): string {
  if (password === '') throw new Error('the password is empty; type it at the prompt, or pipe it in');
  if (password !== again) throw new Error('the two passwords differ');
  return password;
}

/** The answers on a terminal, or else the first lines of standard input. */
export async function askSecret(prompts: readonly string[], lines = 1): Promise<string[]> {
  return process.stdin.isTTY ? askUnseen(prompts) : decodeText(await buffer(process.stdin)).split(/\r\n?|\n/, lines);
}

/** One reader serves all prompts, so that lines which are pasted ahead are neither lost nor echoed. */
export async function askUnseen(prompts: readonly string[]): Promise<string[]> {
  // With no output, nothing is echoed.
  const terminal = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  terminal.once('SIGINT', () => process.exit(130));
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const prompt of prompts) {
      process.stderr.write(prompt);
      const line = await lines.next();
      process.stderr.write('\n');
      if (line.done) throw new Error('no password was given');
      answers.push(line.value);
    }
    return answers;
  } finally {
    terminal.close();
  }
}
