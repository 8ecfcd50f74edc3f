import type { Datastore } from '../../data/datastore.ts';
import { missingElement, rpcError } from '../../data/errors.ts';
import { decodeBody, decodingBody } from '../../data/patch/body.ts';
import { childByNamespace } from '../../data/path/names.ts';
import type { Path } from '../../data/path/path.ts';
import { DEFAULTS_MODES } from '../../data/query.ts';
import { readWithDefaults } from '../../data/read/defaults.ts';
import { type Readable, readTree } from '../../data/read/readable.ts';
import { chunksToString } from '../../data/sink.ts';
import { type Edit, mergeTrees } from '../../data/tree/edit.ts';
import { type DataNode, emitting, stepOf, TreeSink } from '../../data/tree/tree.ts';
import { Warnings } from '../../data/warnings.ts';
import { childElement, childElements, childText, ownText, type XmlElement } from '../../data/xml/element.ts';
import {
  MONITORING_NAMESPACE,
  NETCONF_NAMESPACE,
  NOTIFICATION_NAMESPACE,
  YANG_NAMESPACE,
} from '../../data/xml/namespaces.ts';
import { resolveElement, xmlSyntax } from '../../data/xml/syntax.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { descendant, isOperation, type SchemaNode } from '../../yang/schema.ts';
import type { ServedDatastore } from './candidate.ts';
import type { ConfirmedCommit } from './confirmed-commit.ts';
import { parsingConfig } from './edit-config.ts';
import type { ServedDatastoreName } from './locks.ts';
import { getSchema, isServerState, serverState } from './monitoring.ts';
import { checkParameters, onlyChild, required } from './parameters.ts';
import type { NetconfServer, ServerSession, SessionRights } from './server.ts';
import { SubtreeFilter } from './subtree-filter.ts';

/** Returns the content of the `rpc-reply`, or nothing for `<ok/>`. */
type Operation = (server: NetconfServer, request: XmlElement, session: ServerSession) => Promise<string | undefined>;

/** An operation that answers `<ok/>`. */
function command(run: (...args: Parameters<Operation>) => unknown): Operation {
  return async (...args) => {
    await run(...args);
    return undefined;
  };
}

/** A `command` that changes what all sessions share, and so needs the right to. */
function change(run: (...args: Parameters<Operation>) => unknown): Operation {
  return command(async (server, request, session) => {
    await session.rights.checkMayChange(request.name);
    await run(server, request, session);
  });
}

export const BASE_OPERATIONS: ReadonlyMap<string, Operation> = new Map<string, Operation>([
  ['get', (server, request, { rights }) => retrieve(server, rights.datastore, 'all', request, rights)],
  [
    'get-config',
    (server, request, { rights }) =>
      retrieve(server, rights.readableView(sourceOf(server, request)), 'config', request),
  ],
  ['edit-config', change(editConfig)],
  ['copy-config', change(copyConfig)],
  ['delete-config', change(deleteConfig)],
  ['validate', change(validate)],
  ['lock', change((server, request, { id }) => server.lock(targetOf(server, request, 'target'), id))],
  ['unlock', change((server, request, { id }) => server.unlock(targetOf(server, request, 'target'), id))],
  ['commit', change(commit)],
  ['cancel-commit', change((server, request, { id }) => confirmedOf(server).cancel(request, id))],
  ['discard-changes', change((server, _, { id }) => server.candidateFor(id).discard())],
  ['close-session', command((server, _, session) => server.release(session, 'closed'))],
  [
    'kill-session',
    change((server, request, { id }) => server.kill(Number(ownText(required(request, 'session-id'))), id)),
  ],
]);

export function perform(
  server: NetconfServer,
  request: XmlElement,
  session: ServerSession,
): Promise<string | undefined> {
  const { name, namespace } = request;
  const base = namespace === NETCONF_NAMESPACE || namespace === '' ? BASE_OPERATIONS.get(name) : undefined;
  const ended = (): never => {
    throw rpcError('protocol', 'operation-failed', 'the session has ended');
  };
  const isGetSchema = name === 'get-schema' && namespace === MONITORING_NAMESPACE;
  const isSubscription = name === 'create-subscription' && namespace === NOTIFICATION_NAMESPACE;
  if (base || isGetSchema || isSubscription) checkParameters(request, server.manners);
  if (base)
    return server.queue.run(async () => (server.sessions.has(session.id) ? base(server, request, session) : ended()));
  const { schema } = server.datastore;
  if (isGetSchema) return Promise.resolve(getSchema(schema, request));
  if (isSubscription) {
    session.rights.checkMayListen?.();
    session.afterReply = server.events.prepare(request, session.id, session.send);
    return Promise.resolve(undefined);
  }
  const isAction = name === 'action' && namespace === YANG_NAMESPACE;
  return invoke(session.rights.datastore, isAction ? onlyChild(request) : request, [], isAction);
}

export async function retrieve(
  server: NetconfServer,
  source: Readable,
  content: 'config' | 'all',
  request: XmlElement,
  rights?: SessionRights,
): Promise<string> {
  const { schema } = source;
  const element = childElement(request, 'filter');
  const defaults = DEFAULTS_MODES.find((mode) => mode === childText(request, 'with-defaults'));
  const filter = element && new SubtreeFilter(schema, childElements(element));
  const selection = filter && (await runPaced(filter.selecting()));
  const sink = new TreeSink(schema.root);
  const warnings = new Warnings();
  if (!selection?.every(isServerState))
    await readWithDefaults(source, { path: [], content, fields: selection, defaults, warn: warnings.add }, sink);
  let { tree } = sink;
  if (content === 'all' && (selection?.some(isServerState) ?? true)) {
    const state = serverState(server, selection);
    const view = rights?.readableView({ schema, read: (_, into) => runPaced(emitting(state, into)) });
    tree = mergeTrees(tree, view ? await readTree(view, 'all', undefined) : state);
  }
  const selected = filter ? await runPaced(filter.applying(tree)) : tree;
  const writer = new XmlWriter(schema);
  if (selected) await runPaced(emitting(selected, writer));
  // An `rpc-error` of severity warning would make ncclient fail the read.
  const comments = warnings.texts?.map((text) => `<!-- Warning: ${text.replace(/-(?=-)/g, '- ')} -->`) ?? [];
  return `<data>${chunksToString(writer.finish())}</data>${comments.join('')}`;
}

async function editConfig(server: NetconfServer, request: XmlElement, session: ServerSession): Promise<void> {
  if (childText(request, 'error-option') === 'continue-on-error') {
    throw rpcError(
      'protocol',
      'operation-not-supported',
      'edits are all or nothing here, so continue-on-error is not supported',
    );
  }
  const target = targetOf(server, request, 'target');
  if (target === 'startup')
    throw rpcError('protocol', 'invalid-value', 'startup takes no edit-config; write it with copy-config');
  const edits = await runPaced(
    parsingConfig(
      server.datastore.schema,
      required(request, 'config'),
      childText(request, 'default-operation') ?? 'merge',
      server.manners.replacesUnnamed,
    ),
  );
  if (childText(request, 'test-option') === 'test-only') await validateOn(server, target, edits);
  else await server.edit(target, edits, session);
}

async function copyConfig(server: NetconfServer, request: XmlElement, session: ServerSession): Promise<void> {
  const target = targetOf(server, request, 'target');
  const inline = await inlineConfig(server, request);
  const source = inline ? undefined : targetOf(server, request, 'source');
  if (source === target) throw rpcError('protocol', 'invalid-value', 'the source and the target are the same');
  if (source === 'running' && target === 'startup') return server.startupFor(session.id).save();
  const contents = (): Promise<DataNode> =>
    source === 'candidate' ? server.candidate.contents() : readTree(sourceOf(server, request), 'config', undefined);
  const edits = inline ?? [{ operation: 'replace', path: [], data: await contents() }];
  await server.edit(target, edits, session);
}

function deleteConfig(server: NetconfServer, request: XmlElement, session: ServerSession): void {
  const startup = server.startupFor(session.id);
  const target = targetOf(server, request, 'target');
  if (target !== 'startup')
    throw rpcError('protocol', 'invalid-value', `${target} cannot be deleted; only startup can`);
  startup.reset();
}

async function validate(server: NetconfServer, request: XmlElement): Promise<void> {
  const inline = await inlineConfig(server, request);
  return validateOn(server, inline ? 'running' : targetOf(server, request, 'source'), inline ?? []);
}

function validateOn(server: NetconfServer, target: ServedDatastoreName, edits: readonly Edit[]): Promise<void> {
  return datastoreNamed(server, target).validate(edits);
}

function commit(server: NetconfServer, request: XmlElement, session: ServerSession): Promise<void> {
  const forConfirmed = childElement(request, 'confirm-timeout') ?? childElement(request, 'persist');
  if (forConfirmed && !childElement(request, 'confirmed'))
    throw missingElement([], 'confirmed', `<${forConfirmed.name}> goes with <confirmed/>; nothing was committed`);
  if (!server.confirmed && childElements(request).length === 0) return server.commit(session);
  return confirmedOf(server).around(request, session.id, () => server.commit(session));
}

function confirmedOf({ confirmed }: NetconfServer): ConfirmedCommit {
  if (!confirmed) throw rpcError('protocol', 'operation-not-supported', 'confirmed commit is not supported');
  return confirmed;
}

/** Invokes an RPC or an action. An `<action>` is first followed down through its ancestors to the operation. */
async function invoke(
  datastore: Datastore,
  element: XmlElement,
  path: Path,
  isAction: boolean,
): Promise<string | undefined> {
  const { schema } = datastore;
  const parent: SchemaNode = path.at(-1)?.node ?? schema.root;
  const node = childByNamespace(parent, element.name, element.namespace);
  const syntax = xmlSyntax(schema);
  if (node && isOperation(node)) {
    const input = await runPaced(
      decodingBody(syntax, element, [...path, { node }], { node: descendant(node, 'input') }),
    );
    const writer = new XmlWriter(schema);
    await datastore.invoke({ path: [...path, { node }], input }, writer);
    return writer.count > 0 ? chunksToString(writer.finish()) : undefined;
  }
  if (!isAction) throw rpcError('protocol', 'operation-not-supported', `there is no operation ${quote(element.name)}`);
  const ancestor = resolveElement(schema, parent, element, path);
  const isKeyElement = ({ name }: XmlElement): boolean => ancestor.keys.some((key) => key.name === name);
  const keysOnly = { ...element, content: childElements(element).filter(isKeyElement) };
  const rest = { ...element, content: childElements(element).filter((member) => !isKeyElement(member)) };
  return invoke(
    datastore,
    onlyChild(rest),
    [...path, stepOf(decodeBody(syntax, keysOnly, path, { node: ancestor }))],
    true,
  );
}

async function inlineConfig(server: NetconfServer, request: XmlElement): Promise<Edit[] | undefined> {
  const config = childElement(request, 'source', 'config');
  return config && runPaced(parsingConfig(server.datastore.schema, config, 'replace'));
}

function sourceOf(server: NetconfServer, request: XmlElement): Readable {
  return datastoreNamed(server, targetOf(server, request, 'source'));
}

function datastoreNamed(
  { datastore, candidate, startup }: NetconfServer,
  name: ServedDatastoreName,
): Readable & Pick<ServedDatastore, 'validate'> {
  return (name === 'startup' && startup) || (name === 'candidate' ? candidate : datastore);
}

export function targetOf(
  server: NetconfServer,
  request: XmlElement,
  parameter: 'source' | 'target',
): ServedDatastoreName {
  const { name } = onlyChild(required(request, parameter));
  const target = server.targets.find((known) => known === name);
  if (!target)
    throw rpcError(
      'protocol',
      'invalid-value',
      `there is no datastore ${quote(name)}; use ${server.targets.join(' or ')}`,
    );
  return target;
}
