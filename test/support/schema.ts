import { parseJson } from '../../src/data/json/parser.ts';
import { jsonSyntax } from '../../src/data/json/syntax.ts';
import { JsonWriter } from '../../src/data/json/writer.ts';
import { decodeBody } from '../../src/data/patch/body.ts';
import { chunksToString } from '../../src/data/sink.ts';
import { emitChildren } from '../../src/data/tree/tree.ts';
import { parseXml } from '../../src/data/xml/element.ts';
import { xmlSyntax } from '../../src/data/xml/syntax.ts';
import { XmlWriter } from '../../src/data/xml/writer.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { compileSchema } from '../../src/yang/compile.ts';
import { listYangFiles, readSource, withBundled } from '../../src/yang/files.ts';
import { parseSource } from '../../src/yang/source.ts';

export const FIXTURES = packagePath('test/fixtures');
export const KINDS = `${FIXTURES}/yang`;
export const SEEDED = { seed: 8040, numRuns: 300 };

/** A module in the namespace urn:NAME, with NAME for its prefix. */
export const moduleText = (name, body) =>
  `module ${name} { yang-version 1.1; namespace "urn:${name}"; prefix ${name};\n${body} }`;

export function compile(modules, chosen?) {
  const sources = Object.entries(modules).map(([name, body]) =>
    parseSource(/^\s*(sub)?module /.test(body) ? body : moduleText(name, body), `${name}.yang`),
  );
  return compileSchema(sources, chosen);
}

export async function compileFiles(...paths) {
  const files = (await Promise.all(paths.map(listYangFiles))).flat();
  return compileSchema(await withBundled(await Promise.all(files.map((file) => readSource(file))), []));
}

export const fromJson = (schema, json) =>
  decodeBody(jsonSyntax(schema), parseJson(typeof json === 'string' ? json : JSON.stringify(json)), [], {
    node: schema.root,
  });

export const fromXml = (schema, xml) =>
  decodeBody(xmlSyntax(schema), parseXml(`<data>${xml}</data>`), [], { node: schema.root });

function write(writer, tree) {
  emitChildren(tree, writer);
  return chunksToString(writer.finish());
}

export const toJson = (schema, tree) => write(new JsonWriter(schema), tree);
export const toXml = (schema, tree) => write(new XmlWriter(schema), tree);
