import { deepEqual } from 'node:assert/strict';
import { FrameDecoder, FramingError, frame } from '../../../src/netconf/transport/framing.ts';
import { type FuzzTarget, piecesOf } from '../target.ts';

const HELLO = frame('<hello/>', false);

/** As in a session, the framing turns chunked after a hello. */
function messagesIn(pieces: Iterable<Buffer>): { readonly messages: string[]; readonly refusal?: FramingError } {
  const messages: string[] = [];
  let message = '';
  const decoder: FrameDecoder = new FrameDecoder({
    data(bytes) {
      message += bytes.toString('latin1');
    },
    end() {
      decoder.chunked ||= message === '<hello/>';
      messages.push(message);
      message = '';
    },
  });
  try {
    for (const piece of pieces) decoder.write(piece);
    return { messages };
  } catch (error) {
    if (error instanceof FramingError) return { messages, refusal: error };
    throw error;
  }
}

/** The messages must not depend on how the bytes arrive. */
export const framingTarget: FuzzTarget = {
  seeds: [
    frame('<a>]]></a>', false) + frame('<b>é]]>]]</b>', false),
    HELLO + frame('<rpc-reply>é\n##\n</rpc-reply>', true) + frame('<ok/>', true),
    `${HELLO}\n\n#4\n<rpc\n#0\n\n#2\n/>\n##\n`,
  ],
  tokens: [']]>]]>', ']]>', ']', '\n#', '\n##\n', '\n#1\n', '\n#4294967295\n', '#', '\n', ' '.repeat(30), HELLO],
  shapes: {
    'near delimiters': (size) => ']]>]]'.repeat(size),
    'empty messages': (size) => ']]>]]>'.repeat(size),
    'tiny chunks': (size) => `${HELLO}${'\n#1\nx'.repeat(size)}\n##\n`,
    'blank header': (size) => HELLO + '\n'.repeat(size),
    'long size': (size) => `${HELLO}\n#${'1'.repeat(size)}`,
  },
  run(input) {
    const bytes = Buffer.from(input);
    const whole = messagesIn([bytes]);
    deepEqual(messagesIn(piecesOf(bytes)), whole, 'the messages depend on where the bytes are cut');
    if (whole.refusal) throw whole.refusal;
  },
  isRefusal: (error) => error instanceof FramingError,
};
