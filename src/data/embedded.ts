import type { SchemaNode } from '../yang/schema.ts';
import { rpcError } from './errors.ts';
import { elementOf, type XmlElement } from './xml/element.ts';

// The anydata of the gateway's own RPCs holds a device's data. Only that device's schema can take it from one encoding
// to the other, so it passes through the codecs as text.

export type Encoding = 'json' | 'xml';

export interface Embedded {
  readonly encoding: Encoding;
  /** A JSON object, or XML elements that declare their namespaces. */
  readonly text: string;
}

export const OWN_NAMESPACE = 'urn:ofgate:yang:ofgate';

export function embedsDeviceData({ module }: SchemaNode): boolean {
  return module.namespace === OWN_NAMESPACE;
}

export function embed({ name, module }: SchemaNode, embedded: Embedded): XmlElement {
  return { ...elementOf(name, module.namespace, []), embedded };
}

/** Undefined unless the element has embedded data. */
export function embeddedText({ name, embedded }: XmlElement, wanted: Encoding): string | undefined {
  if (!embedded || embedded.encoding === wanted) return embedded?.text;
  const problem = `${name} holds a device's data, which cannot be converted here; send it as ${wanted.toUpperCase()}`;
  throw rpcError('protocol', 'invalid-value', problem);
}
