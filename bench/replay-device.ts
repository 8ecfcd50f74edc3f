// A device that answers each read of its switch with one stored reply, of as many ports as the argument says.
import { labSwitch } from '../dev/lab/switches.ts';
import { BASE_1_1, formatHello } from '../src/netconf/hello.ts';
import { listen } from '../src/netconf/server/listen.ts';
import { sshTransport } from '../src/netconf/server/transports.ts';
import { FrameDecoder, frame } from '../src/netconf/transport/framing.ts';
import { simulatorSsh } from '../src/simulator/simulator.ts';

const { startup = '', namespace, module } = labSwitch('own', Number(process.argv[2]));
const stored = Buffer.from(`\n#${startup.length}\n${startup}`);
const chunk = (text: string): string => `\n#${text.length}\n${text}`;
/** ssh2 copies what it cannot send at once, so a reply goes in pieces. */
const PIECE_BYTES = 256 * 1024;

const { port } = await listen({ host: '127.0.0.1', port: 0 }, sshTransport(simulatorSsh()), (stream) => {
  let request = '';
  const frames = new FrameDecoder({
    data(bytes) {
      request += bytes;
    },
    end() {
      if (frames.chunked) {
        stream.write(chunk(`<rpc-reply message-id="${/message-id="([^"]*)"/.exec(request)?.[1]}"><data>`));
        for (let at = 0; request.includes('<capable-switch') && at < stored.length; at += PIECE_BYTES)
          stream.write(stored.subarray(at, at + PIECE_BYTES));
        stream.write(frame('</data></rpc-reply>', true));
      }
      frames.chunked = true;
      request = '';
    },
  });
  stream.on('data', (bytes: Buffer) => frames.write(bytes));
  stream.write(
    frame(
      formatHello({ capabilities: [BASE_1_1, `${namespace}?module=${module}&revision=2011-12-07`], sessionId: 1 }),
      false,
    ),
  );
});
console.log(`listening on ${port}`);
