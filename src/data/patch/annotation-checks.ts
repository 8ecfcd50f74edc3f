import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { DEFAULT_TAG, isEditInstruction } from '../annotations.ts';
import { errorAt, type RpcError } from '../errors.ts';
import type { Path } from '../path/path.ts';
import { withoutAnnotations } from '../tree/rewrite.ts';
import { type DataNode, pathToFirst, someNode, walk } from '../tree/tree.ts';
import type { Annotation } from '../value.ts';
import { childElements, type XmlElement } from '../xml/element.ts';

/** Whether `data` may have annotations anywhere. Most bodies have none, and need no further look. */
export function hasAnnotations(data: DataNode): Interruptible<boolean> {
  return someNode(data, ({ annotations, value, any }) => Boolean(annotations || value?.annotations || any));
}

/**
 * Refuses NETCONF's `operation` and `insert` attributes, which would make the device do something else than the request
 * says. An `operation` that only repeats the request's own is dropped.
 */
export function* withoutInstructions(data: DataNode, path: Path, operation: string): Interruptible<DataNode> {
  for (const [{ annotations, value, any }, at] of walk(data, path)) {
    for (const annotation of annotations ?? value?.annotations ?? []) {
      const { name, value: given } = annotation;
      const isRepetition = name === 'operation' && given.text === operation;
      if (isEditInstruction(annotation) && !isRepetition) throw refusal(at, name, given.text);
    }
    if (any) yield* refusingInside(any, at);
    if (shouldYield()) yield;
  }
  return yield* withoutAnnotations(data, isEditInstruction);
}

function* refusingInside(element: XmlElement, path: Path): Interruptible {
  if (shouldYield()) yield;
  for (const attribute of element.attributes)
    if (attribute.namespace && isEditInstruction(attribute)) throw refusal(path, attribute.name, attribute.value);
  for (const child of childElements(element)) yield* refusingInside(child, path);
}

function refusal(path: Path, name: string, text: string): RpcError {
  const instead =
    name === 'operation'
      ? 'the method or the edit of a YANG Patch says what to do'
      : 'the parameter insert places an entry';
  const problem = `${name}=${quote(name === 'operation' ? text : '…')} is for NETCONF; here ${instead}`;
  return errorAt(path, 'unknown-attribute', problem, { bad: { attribute: name } });
}

/** For data that has no place to keep annotations. `holder` says whose it is. The tag of a default needs no place. */
export function refuseAnnotations(data: DataNode | undefined, path: Path, holder: string): void {
  let found: Annotation | undefined;
  const isAnnotated = ({ annotations, value }: DataNode): boolean => {
    found = (annotations ?? value?.annotations)?.find((annotation) => annotation !== DEFAULT_TAG);
    return found !== undefined;
  };
  const below = data && pathToFirst(data, isAnnotated);
  if (!below || !found) return;
  throw errorAt(
    [...path, ...below],
    'unknown-attribute',
    `${holder} keeps no annotations, such as ${quote(found.name)}`,
    {
      bad: { attribute: found.name },
    },
  );
}
