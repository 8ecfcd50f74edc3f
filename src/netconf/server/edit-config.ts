import { isEditInstruction } from '../../data/annotations.ts';
import { errorAt, rpcError } from '../../data/errors.ts';
import { type BodySyntax, decodingBody } from '../../data/patch/body.ts';
import type { Path } from '../../data/path/path.ts';
import { resolveIdentifier } from '../../data/path/resolve-identifier.ts';
import { checkNotKey, type Edit, type InsertPosition } from '../../data/tree/edit.ts';
import { type DataNode, inOrder, instanceOf, stepOf, walk } from '../../data/tree/tree.ts';
import { parseValue } from '../../data/value-parser.ts';
import { attributeOf, type XmlElement } from '../../data/xml/element.ts';
import { xmlSyntax } from '../../data/xml/syntax.ts';
import type { XmlAttribute } from '../../data/xml/tag.ts';
import { filtering, type Interruptible, mapping, oneStep, runAtOnce } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { isKey, isLeaf, qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';

export function parseConfig(schema: Schema, config: XmlElement, defaultOperation: string): Edit[] {
  return runAtOnce(parsingConfig(schema, config, defaultOperation));
}

/** Turns the `<config>` of an `edit-config`, with its nested operations (RFC 6241 §7.2), into a list of edits. */
export function* parsingConfig(
  schema: Schema,
  config: XmlElement,
  defaultOperation: string,
  replacesUnnamed = true,
): Interruptible<Edit[]> {
  // Deletions go first, so that one edit can delete a case of a choice and write another.
  const deletions: Edit[] = [];
  const writes: Edit[] = [];
  const plain = xmlSyntax(schema);
  const syntax: BodySyntax<XmlElement> = {
    ...plain,
    any: (element) => oneStep(() => withoutInstructions(element)),
    annotations: (element, path) => plain.annotations(withoutInstructions(element), path),
    *intercept(element, path, decoding) {
      const position = positionOf(schema, element, path);
      const operation = attributeOf(element, 'operation') ?? (position && 'merge');
      const node = path.at(-1)?.node;
      if (operation === undefined || !node) return yield* decoding;
      if (operation === 'delete' || operation === 'remove') {
        checkNotKey({ path });
        deletions.push({ operation, path });
      } else if (operation !== 'create' && operation !== 'merge' && operation !== 'replace') {
        throw errorAt(path, 'bad-attribute', `${quote(operation)} is not an operation`, {
          bad: { attribute: 'operation' },
        });
      } else if (!isKey(node)) {
        const beforeNested = writes.length;
        const data = yield* decoding;
        writes.splice(beforeNested, 0, { operation, path, data, position });
      }
      return undefined;
    },
  };
  const rest = yield* decodingBody(syntax, config, [], { node: schema.root });
  if (defaultOperation === 'none') return [...(yield* mustExist(rest)), ...deletions, ...writes];
  if (defaultOperation === 'create' || (defaultOperation === 'replace' && !replacesUnnamed)) {
    const named = yield* mapping(
      inOrder(rest),
      (data): Edit => ({ operation: defaultOperation, path: [stepOf(data)], data }),
    );
    return [...deletions, ...named, ...writes];
  }
  if (defaultOperation !== 'merge' && defaultOperation !== 'replace') {
    throw rpcError('protocol', 'invalid-value', 'default-operation must be merge, replace or none');
  }
  return [...deletions, { operation: defaultOperation, path: [], data: rest }, ...writes];
}

function withoutInstructions(element: XmlElement): XmlElement {
  // Clients get the namespaces of these wrong, so they are known by their local names, as above.
  const isInstruction = (attribute: XmlAttribute): boolean =>
    isEditInstruction(attribute) || attribute.name === 'operation' || attribute.name === 'insert';
  return { ...element, attributes: element.attributes.filter((attribute) => !isInstruction(attribute)) };
}

/** With the default operation `none`, the ancestors of an edited node are not created, so they must exist. */
function* mustExist(rest: DataNode): Interruptible<Edit[]> {
  const ancestors = yield* filtering(walk(rest, []), ([{ schema }]) => schema.kind === 'list' || schema.presence);
  return yield* mapping(
    ancestors,
    ([{ schema }, path]): Edit => ({
      operation: 'merge',
      path,
      data: instanceOf(path.at(-1) ?? { node: schema }),
      mustExist: true,
    }),
  );
}

function positionOf(schema: Schema, element: XmlElement, path: Path): InsertPosition | undefined {
  const where = attributeOf(element, 'insert');
  const node = path.at(-1)?.node;
  if (where === undefined || !node) return undefined;
  const ofInsert = { bad: { attribute: 'insert' } };
  if (!node.orderedByUser)
    throw errorAt(path, 'unknown-attribute', 'insert needs a list that is ordered-by user', ofInsert);
  if (where === 'first' || where === 'last') return { where };
  if (where !== 'before' && where !== 'after')
    throw errorAt(path, 'bad-attribute', `insert cannot be ${quote(where)}`, ofInsert);
  const context = { schema, scope: element.scope };
  const attribute = isLeaf(node) ? 'value' : 'key';
  const written = attributeOf(element, attribute);
  const point = isLeaf(node)
    ? written !== undefined && [parseValue(node, written, context, path)]
    : resolveIdentifier(`${schemaPath(node)}${written ?? ''}`, context)?.at(-1)?.keys;
  if (!point)
    throw errorAt(path, 'missing-attribute', `insert="${where}" needs the entry to go ${where}`, {
      bad: { attribute },
    });
  return { where, point };
}

function schemaPath(node: SchemaNode): string {
  return node.parent ? `${schemaPath(node.parent)}/${qualifiedName(node)}` : '';
}
