import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { type Document, isScalar, LineCounter, parseDocument, visit } from 'yaml';
import { messageOf } from '../src/runtime/log.ts';
import { decodeText } from '../src/runtime/text.ts';

export type Members = Readonly<Record<string, unknown>>;

export function isMembers(value: unknown): value is Members {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The bytes of a file, or of standard input for `-`. */
export function readBytes(file: string): Promise<Buffer> {
  return file === '-' ? buffer(process.stdin) : readFile(file);
}

/** The data in a file of YAML or JSON. */
export async function readYaml(file: string): Promise<unknown> {
  const bytes = await readBytes(file);
  try {
    return parseYaml(decodeText(bytes));
  } catch (error) {
    throw new Error(`${file === '-' ? 'standard input' : file}: ${messageOf(error)}`);
  }
}

/** Every scalar stays the text that was written, for the gateway to type by the model. So `no` and `007` survive. */
export function parseYaml(text: string): unknown {
  return yamlDocument(text).toJS({ maxAliasCount: 100_000 });
}

export function yamlDocument(text: string, lineCounter = new LineCounter()): Document {
  const document = parseDocument(text.replace(/\r(?!\n)/g, '\n'), {
    schema: 'failsafe',
    merge: true,
    prettyErrors: false,
    lineCounter,
    uniqueKeys: false,
  });
  // The message names only the place, since the line may hold a secret.
  const fail = (offset: number, problem: string): never => {
    const { line, col } = lineCounter.linePos(offset);
    throw new Error(`line ${line}, column ${col}: ${problem}`);
  };
  const [fault] = [...document.errors];
  if (fault)
    fail(fault.pos[0], fault.code === 'MULTIPLE_DOCS' ? 'a second document starts; give only one' : fault.message);
  visit(document, {
    // The parser's own check for repeated keys takes quadratic time.
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        if (seen.has(key.value)) fail(key.range?.[0] ?? 0, `${JSON.stringify(key.value)} is given twice`);
        seen.add(key.value);
      }
    },
    // `[null]` is the value of a leaf of the type `empty` (RFC 7951 §6.9).
    Seq(_, { items: [only, ...others] }) {
      if (isScalar(only) && others.length === 0 && only.type === 'PLAIN' && only.value === 'null') only.value = null;
    },
  });
  return document;
}
