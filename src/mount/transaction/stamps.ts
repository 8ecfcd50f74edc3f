import { type Annotations, filterAnnotations, withAnnotations } from '../../data/annotations.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { Profile } from '../profiles/profile.ts';

/**
 * The data without the attributes that the device sets by itself. A transaction must not send those back, nor take
 * them for a change that it has made or failed to undo.
 */
export function withoutStamps(data: DataNode, { isStamp }: Pick<Profile, 'isStamp'>): DataNode {
  if (!isStamp) return data;
  const kept = (annotations: Annotations): Annotations => filterAnnotations(annotations, (each) => !isStamp(each));
  const stripped = (node: DataNode): DataNode => {
    const { value, any, children, annotations } = node;
    if (value?.annotations) return { ...node, value: withAnnotations(value, kept(value.annotations)) };
    if (value ?? any) return node;
    const members = new Map([...children].map(([id, member]) => [id, stripped(member)]));
    return { ...node, children: members, annotations: kept(annotations) };
  };
  return stripped(data);
}
