import type { SchemaNode } from '../../yang/schema.ts';
import type { EncodedData, Encoding } from '../encoding.ts';
import { rpcError } from '../errors.ts';
import { elementOf, type XmlElement } from './element.ts';
import { OWN_NAMESPACE } from './namespaces.ts';

// The anydata of the gateway's own RPCs holds a device's data. Only that device's schema can convert the data between
// encodings, so it passes through the gateway's codecs as text.

export function embedsDeviceData({ module }: SchemaNode): boolean {
  return module.namespace === OWN_NAMESPACE;
}

export function embed({ name, module }: SchemaNode, embedded: EncodedData): XmlElement {
  return { ...elementOf(name, module.namespace, []), embedded };
}

/** Undefined unless the element has embedded data. */
export function embeddedText({ name, embedded }: XmlElement, wanted: Encoding): string | undefined {
  if (!embedded || embedded.encoding === wanted) return embedded?.text;
  const problem = `${name} holds a device's data, which cannot be converted here; send it as ${wanted.toUpperCase()}`;
  throw rpcError('protocol', 'invalid-value', problem);
}
