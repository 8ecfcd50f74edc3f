import { formatPredicate, scanIdentifier } from '../../data/path/instance-identifier.ts';
import { childByName, childByNamespace, childByPrefix, type NameContext } from '../../data/path/names.ts';
import type { XmlElement } from '../../data/xml/element.ts';
import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { splitPrefix } from '../../yang/library.ts';
import { isAny, MASK, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { isSecretName } from '../../yang/secrets.ts';

/**
 * A notification with its secrets masked, also where they are keys in a path, as in the `target` of
 * `netconf-config-change`. The result is the same object if there was nothing to mask.
 */
export function maskNotification(element: XmlElement, schema: Schema): Interruptible<XmlElement> {
  return maskElement(element, schema.root, schema);
}

function* maskElement(element: XmlElement, parent: SchemaNode | undefined, schema: Schema): Interruptible<XmlElement> {
  if (shouldYield()) yield;
  // Anydata and unknown elements may hold a part of the datastore, which starts at the root.
  const owner = parent && !isAny(parent) ? parent : schema.root;
  const node = childByNamespace(owner, element.name, element.namespace) ?? childByName(owner, element.name);
  if (isSecret(node, element.name, schema) && element.content.length > 0) return { ...element, content: [MASK] };
  const content: (XmlElement | string)[] = [];
  for (const item of element.content)
    content.push(
      typeof item === 'string'
        ? maskPath(item, { schema, scope: element.scope })
        : yield* maskElement(item, node, schema),
    );
  return content.every((item, index) => item === element.content[index]) ? element : { ...element, content };
}

/** Any text that reads as a path is masked, because many devices do not serve the module that types it as one. */
function maskPath(text: string, context: NameContext): string {
  const start = text.includes('[') ? text.search(/\S/) : -1;
  if (text[start] !== '/') return text;
  const { steps, end } = scanIdentifier(text.slice(start));
  let node: SchemaNode | undefined = context.schema.root;
  let hasSecret = false;
  let masked = '';
  for (const step of steps) {
    const [, stepName] = splitPrefix(step.name);
    // Some devices start a path with the elements of the RPC, so an unknown step leads back to the root.
    const parent: SchemaNode = node ?? context.schema.root;
    node = childByPrefix(parent, step.name, context) ?? childByName(parent, stepName);
    masked += `/${step.name}`;
    for (const { name, value } of step.keys) {
      const hides = name !== undefined && isSecretKey(node, stepName, splitPrefix(name)[1], context.schema);
      hasSecret ||= hides;
      masked += formatPredicate(name, hides ? MASK : value);
    }
  }
  // A predicate that is XPath and no instance-identifier, such as one with "and", is masked whole.
  const hidesRest = text[start + end] === '[' && node?.keys.some(({ secret }) => secret);
  const rest = hidesRest ? `[${MASK}]` : text.slice(start + end);
  return hasSecret || hidesRest ? text.slice(0, start) + masked + rest : text;
}

function isSecretKey(list: SchemaNode | undefined, listName: string, keyName: string, schema: Schema): boolean {
  const key = keyName === '.' ? list : list && childByName(list, keyName);
  return isSecret(key, keyName, schema) || (!key && isSecret(undefined, listName, schema));
}

/** The model's mark decides. For a node that the model lacks, its name does. */
function isSecret(node: SchemaNode | undefined, name: string, schema: Schema): boolean {
  return node ? node.secret !== undefined : isSecretName(name) || schema.secretNames.has(name);
}
