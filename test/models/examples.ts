import { isLeaf } from '../../src/yang/schema.ts';

const TEXTS = ['192.0.2.1', '2001:db8::1', '192.0.2.1/32', '02:00:00:00:00:01', '00:00:02:00:00:00:00:01', '0aff'];

/** Values for a leaf: the ends of a range, every name of an enumeration. */
function valuesOf({ scalars }) {
  return scalars.flatMap(({ kind, ranges, members, lengths, patterns }) => {
    if (kind === 'integer') return [String(ranges.at(-1).max), String(ranges[0].min)];
    if (kind === 'enumeration') return [...members.keys()];
    if (kind === 'boolean') return [true, false];
    if (kind === 'binary') return [Buffer.alloc(Number(lengths[0].min) || 3, 1).toString('base64')];
    const fitting = TEXTS.filter((text) => patterns.every((pattern) => pattern.allows(text)));
    // A datapath id would pass for an IPv6 address too, though not in the canonical form.
    return patterns.length > 0 ? fitting.slice(0, 1) : fitting;
  });
}

/**
 * JSON objects for the inside of a node, which between them hold every node below it that is `wanted`: more than
 * one, as the cases of a choice exclude each other. Members come last to first, so their order is the writer's work.
 */
export function examplesOf(node, wanted, entries = (leafList) => leafList.maxElements) {
  const members = node.declared.filter(wanted).map((member) => {
    const { kind, name } = member;
    if (kind === 'leaf-list') return [{ [name]: valuesOf(member).slice(0, entries(member)) }];
    if (isLeaf(member))
      return valuesOf(member)
        .map((value) => ({ [name]: value }))
        .slice(0, 2);
    const inside = examplesOf(member, wanted, entries);
    if (kind === 'choice' || kind === 'case') return inside;
    return inside.map((example) => ({ [name]: kind === 'list' ? [example] : example }));
  });
  if (node.kind === 'choice') return members.flat();
  return Array.from({ length: Math.max(1, ...members.map(({ length }) => length)) }, (_, index) =>
    Object.assign({}, ...members.map((examples) => examples[index % examples.length]).reverse()),
  );
}
