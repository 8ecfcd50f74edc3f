import { JsonWriter } from '../src/data/json/writer.ts';
import { chunksToString, type Writer } from '../src/data/sink.ts';
import { type DataNode, emit } from '../src/data/tree/tree.ts';
import { XmlWriter } from '../src/data/xml/writer.ts';
import { isMultiple, qualifiedName, type Schema, type SchemaNode } from '../src/yang/schema.ts';
import type { Components, OpenApiObject } from './components.ts';
import type { Examples } from './examples.ts';
import { hintFor } from './node-schemas.ts';
import { JSON_TYPE, XML_TYPE } from './shared-components.ts';

/** The name and schema of the member that holds a node in a body. A list's member is an array of entries. */
export function memberSchema(node: SchemaNode, instance: OpenApiObject): [string, OpenApiObject] {
  return [qualifiedName(node), isMultiple(node) ? { type: 'array', items: instance } : instance];
}

const WARNING = {
  description: 'What the reply leaves out, such as secrets that the role may not read. Any reply can have this header.',
  schema: { type: 'string' },
};

/** The bodies of requests and responses, each with an example in JSON and in XML. */
export class Bodies {
  private warning: OpenApiObject | undefined;

  constructor(
    private readonly schema: Schema,
    private readonly examples: Examples,
    private readonly components: Components,
  ) {}

  /** A `content` object for bodies that hold one of `members`, with an instance of `shown` as the example. */
  content(members: readonly [string, OpenApiObject][], shown: SchemaNode | undefined): OpenApiObject {
    const example = shown && this.examples.of(shown);
    const examples = (encoding: string, value: (data: DataNode) => unknown): OpenApiObject | undefined =>
      example && {
        example: this.components.refer('examples', `${hintFor(example.schema)}_${encoding}`, { value: value(example) }),
      };
    return {
      [JSON_TYPE]: {
        schema: { type: 'object', properties: Object.fromEntries(members) },
        examples: examples('json', (data) => this.json(data)),
      },
      [XML_TYPE]: {
        schema: { type: 'string' },
        examples: examples('xml', (data) => write(data, new XmlWriter(this.schema))),
      },
    };
  }

  json(data: DataNode): unknown {
    return JSON.parse(write(data, new JsonWriter(this.schema)));
  }

  request(node: SchemaNode, content: OpenApiObject): OpenApiObject {
    return this.components.refer('requestBodies', hintFor(node), { required: true, content });
  }

  response(node: SchemaNode, content: OpenApiObject): OpenApiObject {
    this.warning ??= this.components.refer('headers', 'Warning', WARNING);
    return this.components.refer('responses', hintFor(node), {
      description: 'OK',
      headers: { Warning: this.warning },
      content,
    });
  }
}

function write(data: DataNode, writer: Writer): string {
  emit(data, writer);
  return chunksToString(writer.finish());
}
