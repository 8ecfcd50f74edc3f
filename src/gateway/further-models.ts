import type { SecretBox } from '../access/secret-box.ts';
import { toasterStatus } from '../compat/toaster.ts';
import { checkReferences, checkRequired } from '../data/tree/constraints.ts';
import { branchOf, childrenNamed, type DataNode, textOf } from '../data/tree/tree.ts';
import { connectionOf, nodePath } from '../inventory/model.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { type Document, Documents } from '../store/documents.ts';
import type { Store } from '../store/store.ts';
import { formatFault } from '../yang/compile.ts';
import { findBundled, listYangFiles, readSource } from '../yang/files.ts';
import { YangError } from '../yang/parser.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';
import type { YangSource } from '../yang/source.ts';

// Beside its own settings, the gateway keeps data that it does not act on: that of the modules in `model-dir`, and
// topologies other than topology-netconf.

const NOT_MOUNTED = 'this topology is only stored; to be mounted, a node must be in topology-netconf';
const NOT_EVALUATED = /^\s*(?:must|when|unique)\s+["'\w./]/m;

/** The modules in the folder. The gateway's own copy of a module that it ships is used in place of the folder's. */
export async function readModels(folder: string | undefined, own: readonly string[]): Promise<YangSource[]> {
  const sources: YangSource[] = [];
  try {
    for (const file of folder === undefined ? [] : await listYangFiles(folder)) {
      const source = await readSource(file);
      const isShipped = own.includes(source.name) || (source.name.startsWith('ietf-') && (await findBundled(source)));
      if (!isShipped) sources.push(source);
    }
  } catch (error) {
    const cause = error instanceof YangError ? formatFault({ ...error.location, message: error.message }) : error;
    throw new Error(`model-dir: ${messageOf(cause)}`);
  }
  return sources;
}

/** Throws unless the modules fit the schema and the data that is stored for them. */
export async function openDocuments(
  schema: Schema,
  models: readonly YangSource[],
  { store, secrets, log }: { readonly store: Store; readonly secrets: SecretBox; readonly log: Log },
): Promise<Documents> {
  const names = new Set(models.map(({ name }) => name));
  const isFurther = (node: SchemaNode): boolean =>
    node.parent?.parent ? isFurther(node.parent) : names.has(node.module.name);
  if (names.size > 0) checkModels(schema, names, log);
  const topologies = nodePath(schema).slice(0, 2);
  const all: Document[] = [
    {
      path: topologies.map(({ node }) => ({ node })),
      holds: ({ keys }) => keys?.[0]?.text !== topologies[1]?.keys?.[0]?.text,
      prepare: (topology) => secrets.sealingIn(topology),
      warningAbout: (topology) =>
        childrenNamed(topology, 'node').some((node) => textOf(connectionOf(node), 'host')) ? NOT_MOUNTED : undefined,
    },
    ...schema.root.children
      .filter((node) => node.config && isFurther(node))
      .map((node) => ({ path: [{ node }], withState: toasterStatus(schema, node, store) })),
  ];
  const ofModels = ({ children }: DataNode): DataNode =>
    branchOf(
      schema.root,
      [...children.values()].filter((member) => isFurther(member.schema)),
    );
  const documents = new Documents(schema, store, secrets, all, (before, after) => {
    checkRequired(ofModels(after), [], ofModels(before));
    checkReferences(ofModels(after), isFurther);
  });
  for (const document of all) {
    await documents.load(document).catch((error) => {
      throw new Error(`model-dir: ${messageOf(error)}; start with the modules that the data was written for`);
    });
  }
  return documents;
}

function checkModels(schema: Schema, names: ReadonlySet<string>, log: Log): void {
  const [fault] = schema.faults;
  if (fault) throw new Error(`model-dir: ${formatFault(fault)}`);
  // Stored nodes and users would no longer open once such a module had left the folder.
  const intruderIn = (node: SchemaNode): string | undefined =>
    names.has(node.module.name) ? node.module.name : node.declared.map(intruderIn).find(Boolean);
  const own = [...schema.modules.values()].filter(({ name }) => !names.has(name));
  const intruder = [
    ...schema.root.declared.flatMap((node) => (names.has(node.module.name) ? [] : intruderIn(node))),
    ...own.flatMap(({ deviatedBy }) => [...deviatedBy].map(({ name }) => name)),
  ].find(Boolean);
  if (intruder) throw new Error(`model-dir: ${intruder} augments or deviates one of the gateway's own modules`);
  for (const name of names) {
    if (NOT_EVALUATED.test(schema.modules.get(name)?.text ?? ''))
      log.warn({}, `model-dir: ${name} has must, when or unique, which the gateway does not evaluate`);
  }
}
