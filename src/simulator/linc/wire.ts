import type { Duplex } from 'node:stream';
import { parseXml } from '../../data/xml/element.ts';
import { BASE_1_0, BASE_1_1, CAPABILITY, formatHello, parseHello } from '../../netconf/hello.ts';
import { frame } from '../../netconf/transport/framing.ts';

const CAPABILITIES = [BASE_1_0, BASE_1_1, `${CAPABILITY}startup:1.0`, `${CAPABILITY}writable-running:1.0`];
const END_OF_MESSAGE = ']]>]]>';
const CHUNK_BYTES = 1024;

/** Gives the reply, and whether the session ends after it. Without a reply, the session ends at once. */
export type Responder = (message: string) => { readonly reply?: string; readonly isLast?: boolean };

/** LINC's end of a session, with the faults of its framing. */
export function serveLincSession(stream: Duplex, sessionId: number, respond: Responder): void {
  let chunked: boolean | undefined;
  // Latin-1, so that lengths count bytes.
  let input = '';
  stream.on('error', () => stream.destroy()).on('end', () => stream.end());
  stream.on('data', (bytes: Buffer) => {
    input += bytes.toString('latin1');
    if (chunked === undefined) {
      const [hello, rest] = cutDelimited(input) ?? [];
      chunked = hello === undefined ? undefined : speaksChunked(hello);
      input = rest ?? '';
    }
    if (chunked === undefined) stream.end();
    const cut = chunked ? cutChunked : cutDelimited;
    for (let next = cut(input); next && stream.writable; next = cut(input)) {
      input = next[1];
      const { reply, isLast } = respond(Buffer.from(next[0], 'latin1').toString());
      if (reply !== undefined) stream.write(chunked ? inChunks(reply) : frame(reply, false));
      if (reply === undefined || isLast) stream.end();
    }
  });
  stream.write(frame(formatHello({ capabilities: CAPABILITIES, sessionId }), false));
}

/** Undefined for a hello that LINC hangs up on: one that is malformed, or names a non-standard capability. */
function speaksChunked(hello: string): boolean | undefined {
  try {
    const { capabilities } = parseHello(parseXml(hello));
    const isStandard = capabilities.every((capability) => capability.startsWith('urn:ietf:params:netconf:'));
    return isStandard ? capabilities.includes(BASE_1_1) : undefined;
  } catch {
    return undefined;
  }
}

function cutDelimited(input: string): [message: string, rest: string] | undefined {
  const end = input.indexOf(END_OF_MESSAGE);
  return end < 0 ? undefined : [input.slice(0, end), input.slice(end + END_OF_MESSAGE.length)];
}

/** Any byte that is not part of a chunk leaves LINC waiting for good. */
function cutChunked(input: string): [message: string, rest: string] | undefined {
  const header = /\n#(#|\d{1,10})\n/y;
  let message = '';
  for (let match = header.exec(input); match; match = header.exec(input)) {
    if (match[1] === '#') return [message, input.slice(header.lastIndex)];
    message += input.slice(header.lastIndex, header.lastIndex + Number(match[1]));
    header.lastIndex += Number(match[1]);
  }
  return undefined;
}

/** A reply whose length is a multiple of the chunk size ends with an empty chunk, which RFC 6242 forbids. */
function inChunks(reply: string): Buffer {
  const bytes = Buffer.from(reply);
  const parts: Buffer[] = [];
  for (let at = 0; at <= bytes.length; at += CHUNK_BYTES) {
    const chunk = bytes.subarray(at, at + CHUNK_BYTES);
    parts.push(Buffer.from(`\n#${chunk.length}\n`), chunk);
  }
  return Buffer.concat([...parts, Buffer.from('\n##\n')]);
}
