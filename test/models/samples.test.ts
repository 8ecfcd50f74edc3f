import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED, PUBLISHED } from '../../dev/lab/switches.ts';
import { JsonWriter } from '../../src/data/json/writer.ts';
import { chunksToString } from '../../src/data/sink.ts';
import { XmlDecoder } from '../../src/data/xml/decoder.ts';
import { XmlScanner } from '../../src/data/xml/scanner.ts';
import { fromJson, fromXml, toJson, toXml } from '../support/schema.ts';
import { compileBundled, MODULE_OF } from './modules.ts';
import { readXml } from './read-xml.ts';

const FOLDER = `${PUBLISHED}/samples`;
const SAMPLES = HAS_PUBLISHED ? readdirSync(FOLDER, { recursive: true }).filter((name) => name.endsWith('.xml')) : [];

function schemaFor(sample) {
  if (sample.startsWith('ovs/')) return compileBundled('of-config@2015-02-11');
  if (sample.startsWith('xdpd/')) return compileBundled('xdpd-mgmt@2014-10-01', MODULE_OF['1.1.1']);
  return compileBundled(MODULE_OF[/-([\d.]+)\.xml$/.exec(sample)[1]]);
}

/** One of xDPd's samples is not well-formed: it has no space between two attributes. */
const textOf = (sample) => readFileSync(`${FOLDER}/${sample}`, 'utf8').replace('"xmlns:', '" xmlns:');

/**
 * Names, namespaces and values. Attributes are left out, as an `operation` is no part of the data. So is the order
 * of unlike siblings, which the model decides; the entries of a list keep theirs.
 */
function contentOf({ name, namespace, text, children }) {
  const members = children.toSorted((a, b) => a.name.localeCompare(b.name)).map(contentOf);
  return { name, namespace, text: members.length > 0 ? text.trim() : text, members };
}

/** As a user's request body is read, with every value checked against its type. */
const asRequest = (schema, xml) => toJson(schema, fromXml(schema, xml.replace(/^<\?xml.*?\?>/, '')));

/** As a device's reply is read, straight into JSON. */
function asReply(schema, xml) {
  const writer = new JsonWriter(schema);
  const scanner = new XmlScanner(new XmlDecoder(schema, schema.root, writer), true);
  scanner.write(xml);
  scanner.end();
  return chunksToString(writer.finish());
}

describe.skipIf(!HAS_PUBLISHED)('the samples of real switches', () => {
  it('come from LINC, Open vSwitch and xDPd', () => {
    expect(new Set(SAMPLES.map((sample) => sample.split('/')[0]))).toEqual(new Set(['linc', 'ovs', 'xdpd']));
  });

  describe.each([
    ['a request', asRequest],
    ['a reply', asReply],
  ])('read as %s', (_, toJsonText) => {
    it.each(SAMPLES)('%s goes to JSON and back with nothing lost', async (sample) => {
      const [schema, xml] = [await schemaFor(sample), textOf(sample)];
      const back = toXml(schema, fromJson(schema, toJsonText(schema, xml)));
      expect(contentOf(readXml(back))).toEqual(contentOf(readXml(xml)));
    });
  });
});
