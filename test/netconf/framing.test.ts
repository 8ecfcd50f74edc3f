import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FrameDecoder, frame } from '../../src/netconf/transport/framing.ts';
import { SEEDED } from '../support/schema.ts';

/** The first message is a hello; with `chunked`, those after it are in chunks. */
function decode(wire, chunked, size) {
  const bytes = Buffer.from(wire);
  const messages = [[]];
  const decoder = new FrameDecoder({
    data: (part) => messages.at(-1).push(Buffer.from(part)),
    end() {
      messages.push([]);
      decoder.chunked = chunked;
    },
  });
  for (let at = 0; at < bytes.length; at += size) decoder.write(bytes.subarray(at, at + size));
  return messages.slice(1, -1).map((parts) => Buffer.concat(parts).toString());
}

it('reads the example of RFC 6242 §4.2', () => {
  const wire = 'hi]]>]]>\n#4\n<rpc\n#18\n message-id="102"\n\n#6\n</rpc>\n##\n';
  expect(decode(wire, true, 1)).toEqual(['<rpc message-id="102"\n</rpc>']);
});

it('counts bytes, and sends nothing between frames, which libnetconf2 would take for a message', () => {
  expect([frame('é', true), frame('é', false)]).toEqual(['\n#2\né\n##\n', 'é]]>]]>']);
});

it('finds the messages however the bytes are cut', () => {
  const message = fc
    .string({ unit: fc.constantFrom('a', 'é', '😀', ']]', '\n#', '\n##\n', '1'), minLength: 1 })
    .map((text) => `<${text}/>`);
  fc.assert(
    fc.property(fc.array(message), fc.boolean(), fc.integer({ min: 1, max: 30 }), (messages, chunked, size) => {
      expect(decode(`hi]]>]]>${messages.map((text) => frame(text, chunked)).join('')}`, chunked, size)).toEqual(
        messages,
      );
    }),
    SEEDED,
  );
});

it('bears the empty chunk that LINC sends, and a newline after the hello', () => {
  expect(decode('hi]]>]]>\r\n\n#1\na\n#0\n\n##\n', true, 1)).toEqual(['a']);
});

it.each(['<rpc>', '\n#x\n', '\n#-1\n', '\n#12345678901\n', '\n#1\nab'])('refuses %j', (wire) => {
  expect(() => decode(`hi]]>]]>${wire}`, true, 1)).toThrow('a chunk header is malformed');
});
