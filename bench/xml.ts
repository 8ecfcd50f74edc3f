import { SaxesParser } from 'saxes';
import { labSwitch } from '../dev/lab/switches.ts';
import { XmlScanner } from '../src/data/xml/scanner.ts';
import { median, type Result } from './report.ts';

const PORTS = 20_000;
const CHUNK = 32 * 1024;
const ROUNDS = 7;

/** Our scanner beside saxes, on a large reply in the pieces that SSH delivers, each counting elements. */
export async function scanXml(): Promise<Result[]> {
  const bytes = Buffer.from(labSwitch('own', PORTS).startup ?? '');
  const chunks = Array.from({ length: Math.ceil(bytes.length / CHUNK) }, (_, index) =>
    bytes.toString('utf8', index * CHUNK, (index + 1) * CHUNK),
  );
  const counts = new Set<number>();
  const rateOf = (start: (count: () => void) => { write(chunk: string): unknown }): number =>
    median(
      Array.from({ length: ROUNDS }, () => {
        let elements = 0;
        const before = performance.now();
        const parser = start(() => elements++);
        for (const chunk of chunks) parser.write(chunk);
        counts.add(elements);
        return bytes.length / 1000 / (performance.now() - before);
      }),
    );
  const ours = rateOf((open) => new XmlScanner({ open, text() {}, close() {} }, true));
  const saxes = rateOf((open) => {
    const parser = new SaxesParser({ xmlns: true });
    parser.on('opentag', open);
    parser.on('text', () => {});
    return parser;
  });
  if (counts.size !== 1) throw new Error(`the parsers counted ${[...counts].join(' and ')} elements`);
  const what = `Scan ${(bytes.length / 1e6).toFixed(1)} MB of XML`;
  return [
    {
      what,
      measured: `${(ours / saxes).toFixed(1)} times the rate of saxes (${ours.toFixed(0)} and ${saxes.toFixed(0)} MB/s)`,
    },
  ];
}
