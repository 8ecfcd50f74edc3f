import { encodePath, type Path } from '../../data/path/path.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { type Respell, respellEdit } from '../../data/tree/respell.ts';
import { find, walk } from '../../data/tree/tree.ts';
import { spellingOf, type Value, withSpelling } from '../../data/value.ts';
import { mapping, runPaced, sequence } from '../../runtime/interruptible.ts';
import { membersOf } from '../../yang/leafrefs.ts';
import { isKey, type LeafNode, namingLeafOf, type SchemaNode } from '../../yang/schema.ts';
import type { ConfigReader } from './config-reader.ts';
import { MAX_NAMED_ENTRIES } from './scopes.ts';

/**
 * The edits with each value spelt as the device has it, or else canonically. A device that compares text would take
 * another spelling of a key for another entry, and of a leaf for a change. Reads only if a value has several spellings.
 */
export async function inDeviceSpelling(edits: readonly Edit[], config: ConfigReader): Promise<readonly Edit[]> {
  await doubtMissedLists(edits, config);
  const paths: Path[] = [];
  const note: Respell = (value, path) => {
    const naming = namingLeafOf(leafAt(path));
    if (!(naming && isKey(naming) && config.keys.isCanonical(naming.parent, value))) paths.push(path);
    return value;
  };
  await runPaced(sequence(edits, (edit) => respellEdit(edit, note)));
  if (paths.length === 0) return edits;
  const leaves = new Set(paths.map(leafAt));
  const own = paths.length > MAX_NAMED_ENTRIES ? [...leaves].map(everyInstanceOf) : paths;
  const held = new Spellings();
  const tree = await config.treeAt([...own, ...[...leaves].flatMap(targetsOf).map(everyInstanceOf)]);
  await runPaced(mapping(walk(tree, []), ([{ value }, path]) => value && held.add(value, path)));
  return runPaced(sequence(edits, (edit) => respellEdit(edit, (value, path) => held.choose(value, path))));
}

export async function pathInDeviceSpelling(path: Path, config: ConfigReader): Promise<Path> {
  const [edit] = await inDeviceSpelling([{ operation: 'delete', path }], config);
  return (edit as Edit).path;
}

/** A removal that finds nothing succeeds, so a list that lacks its entry is not trusted to be canonical still. */
async function doubtMissedLists(edits: readonly Edit[], config: ConfigReader): Promise<void> {
  const trustedKeys = ({ operation, path }: Edit): Path[] =>
    operation === 'remove'
      ? path.flatMap(({ node, keys }, depth) =>
          keys?.some((key) => config.keys.isCanonical(node, key))
            ? [[...path.slice(0, depth + 1), { node: node.keys[0] as LeafNode }]]
            : [],
        )
      : [];
  const paths = (await runPaced(mapping(edits, trustedKeys))).flat();
  if (paths.length === 0) return;
  const shown = paths.length > MAX_NAMED_ENTRIES ? undefined : await config.treeAt(paths);
  for (const path of paths) if (!shown || !find(shown, path)) config.keys.doubt(leafAt(path).parent as SchemaNode);
}

/** The values that a device has, and those that earlier edits give it. */
class Spellings {
  /** A device that compares text may have one key in several spellings. */
  private readonly byPlace = new Map<string, Value[]>();
  private readonly byLeaf = new Map<SchemaNode, Map<string, Value>>();

  choose(value: Value, path: Path): Value {
    const leaf = leafAt(path);
    const here = this.byPlace.get(placeOf(value, path));
    const known =
      here?.find((other) => spellingOf(other) === spellingOf(value)) ??
      here?.[0] ??
      targetsOf(leaf).flatMap((target) => this.byLeaf.get(target)?.get(value.text) ?? [])[0];
    // Other host bits, or another time zone, name the same entry; in a plain leaf they may be what the edit is about.
    const isPlainLeaf = leaf.kind === 'leaf' && !isKey(leaf) && leaf.type.kind !== 'leafref';
    if (known && !(isPlainLeaf && (known.keepsSpelling || value.keepsSpelling))) return withSpelling(value, known);
    const chosen = value.keepsSpelling ? value : withSpelling(value, {});
    this.add(chosen, path);
    return chosen;
  }

  add(value: Value, path: Path): void {
    const [place, leaf] = [placeOf(value, path), leafAt(path)];
    this.byPlace.set(place, [...(this.byPlace.get(place) ?? []), value]);
    this.byLeaf.set(leaf, (this.byLeaf.get(leaf) ?? new Map()).set(value.text, value));
  }
}

function placeOf({ text }: Value, path: Path): string {
  return `${encodePath(path)}\0${text}`;
}

function leafAt(path: Path): LeafNode {
  return path.at(-1)?.node as LeafNode;
}

function everyInstanceOf(node: SchemaNode): Path {
  return node.parent ? [...everyInstanceOf(node.parent), { node }] : [];
}

/** The leaves that a leafref points at. A key that points into its own entry, as OpenConfig's do, needs no search. */
function targetsOf(leaf: LeafNode): LeafNode[] {
  return membersOf(leaf.type)
    .flatMap((type) => (type.kind === 'leafref' && type.target?.config ? type.target : []))
    .filter((target) => !isKey(leaf) || !everyInstanceOf(target).some(({ node }) => node === leaf.parent));
}
