import { equal } from 'node:assert/strict';
import { StringDecoder } from 'node:string_decoder';
import { parseJson } from '../../../src/data/json/parser.ts';
import { jsonSyntax } from '../../../src/data/json/syntax.ts';
import { JsonWriter } from '../../../src/data/json/writer.ts';
import { decodeBody } from '../../../src/data/patch/body.ts';
import { chunksToString, type Writer } from '../../../src/data/sink.ts';
import { type DataNode, emitChildren } from '../../../src/data/tree/tree.ts';
import { XmlDecoder } from '../../../src/data/xml/decoder.ts';
import { parseXml } from '../../../src/data/xml/element.ts';
import { XmlError, XmlScanner } from '../../../src/data/xml/scanner.ts';
import { xmlSyntax } from '../../../src/data/xml/syntax.ts';
import { XmlWriter } from '../../../src/data/xml/writer.ts';
import { type FuzzTarget, piecesOf, type Shape, times } from '../target.ts';
import { isRpcError, NAMES, schema } from './model.ts';

const ROOT = { node: schema.root };
const NAMESPACE = 'xmlns="urn:example:kinds"';

const JSON_SEEDS: readonly string[] = [
  { i8: -128, i64: '-9223372036854775808', u64: '18446744073709551615', dec: 1.5e-3, fine: '0.5', ref: 7 },
  { text: 'a<&"\n😀', word: 'été', flag: true, mark: [null], mood: 'so so', perms: 'run read', blob: 'AAE=' },
  { speed: 'kinds-more:warp', where: "/kinds:things/thing[name='a'][size='1']/note", either: 3, tags: ['a', 'b'] },
]
  .map((values): object => ({ 'kinds:values': values }))
  .concat(
    { 'kinds:things': { thing: [{ name: 'a', size: 1, radius: 2, lamp: {}, 'kinds-more:label': { text: 'x' } }] } },
    { things: { thing: { width: 1, size: 2, name: 'b' }, extra: { a: [1, { 'kinds-more:b': 'c' }], d: null } } },
  )
  .map((data) => JSON.stringify(data));

function written(writer: Writer, tree: DataNode): string {
  emitChildren(tree, writer);
  return chunksToString(writer.finish());
}

function fromJson(text: string): DataNode {
  return decodeBody(jsonSyntax(schema), parseJson(text), [], ROOT);
}

/** Whatever is accepted must be fit to send on, in both encodings. */
function writeBoth(tree: DataNode): void {
  JSON.parse(written(new JsonWriter(schema), tree));
  const xml = written(new XmlWriter(schema), tree);
  try {
    parseXml(`<data>${xml}</data>`);
  } catch (error) {
    // Escapes can make a tag longer than we would read, which is still well-formed.
    if (/not closed within/.test((error as Error).message)) return;
    throw new Error(`the XML that is written is malformed: ${(error as Error).message.replace(/^.*?: /, '')}`);
  }
}

const inJsonValues = (members: string): string => `{"values":{${members}}}`;

export const jsonTarget: FuzzTarget = {
  seeds: JSON_SEEDS,
  tokens: [...NAMES, ...'{}[],:"', ...'null true [null] {} [] "" \\u0000 \\ud800 \\" 1e99 -0 1.0E+2 /* //'.split(' ')],
  shapes: {
    arrays: (size) => '['.repeat(size),
    objects: (size) => '{"a":'.repeat(size),
    entries: (size) => `{"things":{"thing":[${times(size, (at) => `{"name":"${at}","size":1,"width":1}`, ',')}]}}`,
    'leaf-list': (size) => inJsonValues(`"tags":[${times(size, (at) => `"${at}"`, ',')}]`),
    'any members': (size) => `{"things":{"extra":{${times(size, (at) => `"m${at}":1`, ',')}}}}`,
    digits: (size) => inJsonValues(`"dec":${'1'.repeat(size)}.${'0'.repeat(size)}`),
    escapes: (size) => inJsonValues(`"text":"${'\\u00e9'.repeat(size)}"`),
    bits: (size) => inJsonValues(`"perms":"${'run '.repeat(size)}"`),
    padding: (size) => inJsonValues(`"blob":"${'A==='.repeat(size)}"`),
    predicates: (size) => inJsonValues(`"where":"/kinds:things/thing${"[name='a']".repeat(size)}[${' '.repeat(size)}"`),
    'late fault': (size) => `${'\r\n'.repeat(size)}x`,
  },
  run(input) {
    const tree = fromJson(input);
    JSON.parse(input);
    writeBoth(tree);
  },
  isRefusal: isRpcError,
};

const XML_SEEDS: readonly string[] = [
  ...JSON_SEEDS.map((text) => written(new XmlWriter(schema), fromJson(text))),
  `<!-- c --><k:values xmlns:k='urn:example:kinds'><?p i?>\r\n<k:speed>k:fast</k:speed><k:text><![CDATA[<a>\r\n]]>&#x41;&lt;</k:text><k:mark /></k:values>`,
  `<things ${NAMESPACE}><thing><lamp/><size>1</size><name>a</name></thing><extra><a xmlns:p="u" p:b="p:c">d<e/></a></extra></things>`,
].map((content) => `<data>${content}</data>`);

const XML_TOKENS: readonly string[] = [
  ...NAMES,
  ...'<>/&;="',
  ...'</ /> <a> </a> <a/> <!-- --> <![CDATA[ ]]> <? ?> <!DOCTYPE &amp; &#0; &#xD800; &#1114112; &x; xml: xmlns:'.split(
    ' ',
  ),
  ...[' xmlns=""', ' xmlns:p="u"', ' a="b"', ` ${NAMESPACE}`],
];

const inThings = (content: string): string => `<data><things ${NAMESPACE}>${content}</things></data>`;

const XML_SHAPES: Readonly<Record<string, Shape>> = {
  nesting: (size) => '<a>'.repeat(size),
  entries: (size) => inThings(times(size, (at) => `<thing><name>${at}</name><size>1</size></thing>`)),
  'late keys': (size) => inThings(times(size, (at) => `<thing><note/><size>1</size><name>${at}</name></thing>`)),
  interleaved: (size) => inThings(times(size, (at) => `<thing><name>${at}</name><size>1</size></thing><owner/>`)),
  attributes: (size) => `<data${times(size / 8, (at) => ` a${at}=""`)}/>`,
  'blank tag': (size) => `<data${' '.repeat(size)}a/>`,
  'long name': (size) => `<${'a'.repeat(size)}/>`,
  'long closing tag': (size) => `<a></a${' '.repeat(size)}>`,
  'open quote': (size) => `<a b="${'<a>'.repeat(size / 2)}`,
  ampersands: (size) => inThings(`<owner>${'&'.repeat(size)}${'&amp;'.repeat(size)}</owner>`),
  'stray brackets': (size) => inThings(`<owner>${'< '.repeat(size)}</owner>`),
  sections: (size) => inThings(`<owner>${'a<!---->b<![CDATA[]]]]>'.repeat(size)}</owner>`),
  'any members': (size) => inThings(`<extra>${times(size, (at) => `<m${at % 100}>a:b</m${at % 100}>`)}</extra>`),
  'any text': (size) => inThings(`<extra>${'a'.repeat(size * 4)}</extra>`),
};

/** XML as a user writes it. */
export const xmlTarget: FuzzTarget = {
  seeds: XML_SEEDS,
  tokens: XML_TOKENS,
  shapes: XML_SHAPES,
  run: (input) => writeBoth(decodeBody(xmlSyntax(schema), parseXml(input), [], ROOT)),
  isRefusal: (error) => isRpcError(error) || error instanceof XmlError,
};

function transcode(pieces: Iterable<Buffer>, writer: Writer): string {
  const decoder = new XmlDecoder(schema, schema.root, writer);
  let depth = 0;
  const scanner = new XmlScanner(
    {
      open: (tag) => void (depth++ > 0 && decoder.open(tag)),
      text: (text) => decoder.text(text),
      close: () => void (--depth > 0 && decoder.close()),
    },
    true,
  );
  const characters = new StringDecoder();
  for (const piece of pieces) scanner.write(characters.write(piece));
  scanner.end();
  return chunksToString(writer.finish());
}

/** XML as a device sends it. The JSON must be well-formed, and not depend on how the bytes arrive. */
export const replyTarget: FuzzTarget = {
  seeds: XML_SEEDS,
  tokens: XML_TOKENS,
  shapes: XML_SHAPES,
  run(input) {
    const bytes = Buffer.from(input);
    const json = transcode(piecesOf(bytes), new JsonWriter(schema));
    JSON.parse(json);
    equal(transcode([bytes], new JsonWriter(schema)), json, 'the JSON depends on where the bytes are cut');
    transcode([bytes], new XmlWriter(schema));
  },
  isRefusal: (error) => error instanceof XmlError,
};
