import { createInterface } from 'node:readline/promises';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../src/runtime/text.ts';

/** From a terminal, twice and unseen; otherwise the first line of standard input. */
export async function askPassword(name: string): Promise<string> {
  const [password = '', again = password] = process.stdin.isTTY
    ? [await askUnseen(`Password for ${name}: `), await askUnseen('Again: ')]
    : decodeText(await buffer(process.stdin)).split(/\r\n?|\n/, 1);
  if (password === '') throw new Error('the password is empty; type it at the prompt, or pipe it in');
  if (password !== again) throw new Error('the two passwords differ');
  return password;
}

async function askUnseen(prompt: string): Promise<string> {
  // With no output, nothing is echoed.
  const terminal = createInterface({ input: process.stdin, terminal: true });
  terminal.once('SIGINT', () => process.exit(130));
  process.stderr.write(prompt);
  try {
    return await terminal.question('');
  } finally {
    terminal.close();
    process.stderr.write('\n');
  }
}
