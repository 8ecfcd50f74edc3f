import { DEVICE, policyFor } from '../../access/rules.ts';
import type { Path } from '../../data/path/path.ts';
import { patternOf } from '../../data/path/pattern.ts';
import type { Selection } from '../../data/query.ts';
import { type DataNode, settingOf, textOf } from '../../data/tree/tree.ts';
import { finding, selectionMatching, textAt } from '../../fleet/matching.ts';
import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import type { Interest, Reading } from '../../streams/polls/node-poll.ts';
import { isLeaf, type Schema } from '../../yang/schema.ts';
import { isUpIn } from '../states.ts';
import type { Family, Label } from './exposition.ts';
import type { Sample, SampleSource } from './source.ts';

const NUMBER = /^[+-]?\d{1,100}(?:\.\d+)?$/;
const TAKEN_LABELS = ['node', 'value', 'job', 'instance', 'le', 'quantile'];

/** An entry of `/ofgate:metrics`: a series for each leaf that its path finds. */
export class PathMetric implements SampleSource, Interest {
  readonly interest: Interest = this;
  readonly family: Family;
  readonly path: string;
  private readonly isInfo: boolean;

  constructor(entry: DataNode) {
    const type = settingOf(entry, 'type');
    this.path = textOf(entry, 'path') ?? '';
    this.isInfo = type === 'info';
    this.family = {
      name: textOf(entry, 'name') ?? '',
      type: type === 'counter' ? type : 'gauge',
      help: textOf(entry, 'description') ?? "A leaf of the device's data.",
    };
  }

  select(schema: Schema): Selection[] {
    const pattern = this.patternIn(schema);
    return selectionMatching(pattern ? [pattern] : []);
  }

  *samplesIn({ schema, tree }: Reading): Interruptible<Sample[]> {
    const pattern = this.patternIn(schema);
    if (!pattern) return [];
    const names = labelNamesOf(pattern);
    // Prometheus drops a series that comes twice, as it would for state data whose keys are missing or repeated.
    const samples = new Map<string, Sample>();
    for (const found of yield* finding({ path: [], data: tree }, pattern)) {
      const text = textAt(found);
      const value = text === undefined ? undefined : this.isInfo ? 1 : numberIn(text);
      if (shouldYield()) yield;
      if (text === undefined || value === undefined) continue;
      const keys = found.path.flatMap(({ keys = [] }, at) => pattern[at]?.keys?.map((_, key) => keys[key]?.text) ?? []);
      const labels = names.map((name, at): Label => [name, keys[at] ?? '']);
      if (this.isInfo) labels.push(['value', text]);
      const id = labels.join('\0');
      if (!samples.has(id)) samples.set(id, { name: this.family.name, labels, value, path: found.path });
    }
    return [...samples.values()];
  }

  /** Why the metric can have no series on a device whose schema has its path. */
  whyUnfit(schema: Schema, pattern: Path): string | undefined {
    const node = pattern.at(-1)?.node;
    if (!node || !isLeaf(node)) return 'is no leaf, so it has no value';
    // Whoever may read Prometheus would see the secret, whatever the role of the scraper.
    if (pattern.some((step) => policyFor(DEVICE, schema).isHidden(step.node))) return 'is or holds a secret';
    const { type } = node;
    const hasNumbers =
      type.kind === 'enumeration'
        ? [...type.members.keys()].some((member) => numberIn(member) !== undefined)
        : !['bits', 'binary', 'identityref', 'instance-identifier', 'empty'].includes(type.kind);
    return this.isInfo || hasNumbers ? undefined : 'is no number, so the metric needs the type info';
  }

  private patternIn(schema: Schema): Path | undefined {
    const pattern = patternOf(schema, this.path);
    return pattern && !this.whyUnfit(schema, pattern) ? pattern : undefined;
  }
}

/** Digits stay text, so that a 64-bit counter never passes through a double here. */
function numberIn(text: string): string | number | undefined {
  if (NUMBER.test(text)) return text;
  const isUp = isUpIn(text);
  return isUp === undefined ? undefined : Number(isUp);
}

/** A label for each key in the pattern, named after its list, and after the key too if the list has several. */
function labelNamesOf(pattern: Path): string[] {
  const written = pattern.flatMap(({ node, keys = [] }) =>
    keys.map((_, at) => (keys.length > 1 ? `${node.name}_${node.keys[at]?.name}` : node.name)),
  );
  const taken = new Set(TAKEN_LABELS);
  return written.map((text) => {
    const plain = text.replace(/\W/g, '_').replace(/^_/, 'key_');
    let name = plain;
    for (let count = 2; taken.has(name); count++) name = `${plain}_${count}`;
    taken.add(name);
    return name;
  });
}
