import { quote } from '../../runtime/suggest.ts';
import {
  type Annotations,
  DEFAULT_TAG,
  filterAnnotations,
  isEditInstruction,
  withAnnotations,
} from '../annotations.ts';
import { errorAt } from '../errors.ts';
import type { Path } from '../path/path.ts';
import { type DataNode, stepOf, walk } from '../tree/tree.ts';
import { childElements, type XmlElement } from '../xml/element.ts';

/** Whether `data` may have annotations anywhere. Most bodies have none, and need no further look. */
export function hasAnnotations(data: DataNode): boolean {
  if (data.annotations || data.value?.annotations || data.any) return true;
  for (const member of data.children.values()) if (hasAnnotations(member)) return true;
  return false;
}

/**
 * Refuses NETCONF's `operation` and `insert` attributes, which would make the device do something else than the request
 * says. An `operation` that only repeats the request's own is dropped.
 */
export function withoutInstructions(data: DataNode, path: Path, operation: string): DataNode {
  const refuse = (name: string, text: string): never => {
    const instead =
      name === 'operation'
        ? 'the method or the edit of a YANG Patch says what to do'
        : 'the parameter insert places an entry';
    throw errorAt(
      path,
      'unknown-attribute',
      `${name}=${quote(name === 'operation' ? text : '…')} is for NETCONF; here ${instead}`,
      { bad: { attribute: name } },
    );
  };
  const checked = (annotations: Annotations): Annotations =>
    filterAnnotations(annotations, (annotation) => {
      const { name, value } = annotation;
      if (!isEditInstruction(annotation)) return true;
      return name === 'operation' && value.text === operation ? false : refuse(name, value.text);
    });
  const checkInside = (element: XmlElement): void => {
    for (const attribute of element.attributes)
      if (attribute.namespace && isEditInstruction(attribute)) refuse(attribute.name, attribute.value);
    childElements(element).forEach(checkInside);
  };
  const { value, any, children, annotations } = data;
  if (value) return { ...data, value: withAnnotations(value, checked(value.annotations)) };
  if (any) checkInside(any);
  const members = [...children].map(
    ([id, member]) => [id, withoutInstructions(member, [...path, stepOf(member)], operation)] as const,
  );
  return { ...data, annotations: checked(annotations), children: new Map(members) };
}

/** For data that has no place to keep annotations. `holder` says whose it is. The tag of a default needs no place. */
export function refuseAnnotations(data: DataNode | undefined, path: Path, holder: string): void {
  if (!data || !hasAnnotations(data)) return;
  for (const [{ annotations, value }, at] of walk(data, path)) {
    const found = (annotations ?? value?.annotations)?.find((annotation) => annotation !== DEFAULT_TAG);
    if (found)
      throw errorAt(at, 'unknown-attribute', `${holder} keeps no annotations, such as ${quote(found.name)}`, {
        bad: { attribute: found.name },
      });
  }
}
