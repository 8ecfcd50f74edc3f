import pLimit from 'p-limit';
import { mountPath, RestconfError, UnreachableError } from '../../../src/client/index.ts';
import { childByName, describeUnknown } from '../../../src/data/path/names.ts';
import { listNames } from '../../../src/runtime/suggest.ts';
import { isOperation, type Schema, type SchemaNode } from '../../../src/yang/schema.ts';
import { exitByFailures, UnknownOutcome } from '../../exit.ts';
import { explain } from '../../explain.ts';
import type { ChangeFlags, OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { Models } from '../../fleet/models.ts';
import { selectNodes, splitNode } from '../../fleet/selection.ts';
import { targetOf, type Wanted } from '../../fleet/target.ts';
import { isMembers, readYaml } from '../../input.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { confirm } from '../../terminal/confirm.ts';
import { withProgress } from '../../terminal/progress.ts';
import { asChange, counted, inertXml, say } from '../../terminal/text.ts';
import { leavesOutcomeOpen, writing } from '../../writing.ts';
import { failureOf, type NodeData, printData, printResults } from './results.ts';
import { leafValue } from './values.ts';

export interface CallFlags extends RemoteFlags, SelectFlags, OutputFlags, ChangeFlags {
  readonly file?: string;
}

interface Invocation {
  readonly id: string;
  readonly path: string;
  readonly body: object | undefined;
}

const OPERATION: Wanted = { fits: isOperation, otherwise: 'is not an RPC or an action' };
const CALLS_AT_ONCE = 16;

export async function call(words: readonly string[], flags: CallFlags): Promise<void> {
  const [names, [path, ...pairs]] = splitNode(words, flags);
  if (path === undefined) throw new Error('give a node or -l, and the name of an RPC or the path of an action');
  if (flags.file !== undefined && pairs.length > 0) throw new Error('give the input either as name=value or with -f');
  const content = flags.file === undefined ? undefined : await readYaml(flags.file);
  const gateway = connect(flags);
  const { ids, isSingle } = await selectNodes(gateway, names, flags);
  const invocations: Invocation[] = [];
  for (const group of await new Models(gateway).groupAll(ids)) {
    const target = await targetOf(gateway, group, path, OPERATION);
    const body = bodyOf(content ?? (pairs.length > 0 ? inputOf(pairs, target.node, group.schema) : undefined));
    const root = target.node.kind === 'rpc' ? 'operations' : 'data';
    for (const id of group.ids) invocations.push({ id, path: `${root}/${mountPath(id)}${target.path}`, body });
  }
  const send = async ({ id, path, body }: Invocation, encoding?: 'xml'): Promise<string> => {
    const onChange = (changeId: string): void => say(`${id}: recorded${asChange(changeId)}`);
    return (await gateway.restconf.request('POST', path, body, { encoding, comment: flags.comment, onChange })).text;
  };

  if (isSingle) {
    const isXml = flags.output === 'xml';
    const text = await writing(() => send(invocations[0] as Invocation, isXml ? 'xml' : undefined));
    if (text === '') return say('ok');
    return isXml ? console.log(inertXml(text)) : printData(JSON.parse(text), flags);
  }
  await confirm(`Call ${path} on ${counted(ids.length, 'node')} (${listNames(ids)})?`, flags);
  await callMany(invocations, send, flags);
}

/** An operation cannot be undone, so each node succeeds or fails by itself. */
async function callMany(
  invocations: readonly Invocation[],
  send: (invocation: Invocation) => Promise<string>,
  flags: CallFlags,
): Promise<void> {
  const open: string[] = [];
  const callOne = async (invocation: Invocation): Promise<NodeData> => {
    try {
      const text = await send(invocation);
      return { node: invocation.id, data: text === '' ? { result: 'ok' } : JSON.parse(text) };
    } catch (error) {
      if (leavesOutcomeOpen(error)) open.push(invocation.id);
      if (error instanceof UnreachableError) return failureOf(invocation.id, { errors: [], message: explain(error) });
      if (error instanceof RestconfError) return failureOf(invocation.id, error);
      throw error;
    }
  };
  const results = await writing(() =>
    withProgress('calling', invocations.length, (advance) =>
      pLimit(CALLS_AT_ONCE).map(invocations, (invocation) => callOne(invocation).finally(advance)),
    ),
  );
  await printResults(results, flags);
  if (open.length > 0) throw new UnknownOutcome(`the operation may or may not have run on ${listNames(open)}`);
  exitByFailures(results.filter(({ errors }) => errors).length, results.length);
}

function bodyOf(input: unknown): object | undefined {
  if (input === undefined) return undefined;
  const names = isMembers(input) ? Object.keys(input) : [];
  return names.length === 1 && /(^|:)input$/.test(names[0] ?? '') ? (input as object) : { input };
}

/** The input for words such as `delay=5` and `target/running=`. A leaf-list takes a word for each value. */
function inputOf(pairs: readonly string[], operation: SchemaNode, schema: Schema): object {
  const input: Record<string, unknown> = Object.create(null);
  for (const [index, pair] of pairs.entries()) {
    const [, path, text = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (path === undefined) throw new Error(`word ${index + 1} of the input must be name=value`);
    let node = operation.declared.find(({ kind }) => kind === 'input') ?? operation;
    let holder = input;
    const names = path.split('/');
    for (const [depth, name] of names.entries()) {
      const child = childByName(node, name);
      if (!child) throw new Error(`the input of ${operation.name}: ${describeUnknown(node, name, schema)}`);
      node = child;
      if (depth < names.length - 1) {
        holder[name] ??= Object.create(null);
        holder = holder[name] as typeof input;
      } else if (node.kind === 'leaf-list') holder[name] = [...((holder[name] ?? []) as string[]), text];
      else if (name in holder) throw new Error(`${path} is given twice`);
      else holder[name] = leafValue(node, text);
    }
  }
  return input;
}
