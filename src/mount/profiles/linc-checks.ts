import type { Path } from '../../data/path/path.ts';
import { childNamed, childrenNamed, type DataNode, find, textOf, walk } from '../../data/tree/tree.ts';
import type { Interruptible } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { type Alteration, alterationsOf, isSameInEffect } from './changes.ts';
import { OFFLINE } from './linc-replies.ts';
import { type ConfigChange, refusal, shapeOf } from './profile.ts';

/** The first that fits the shape of a node says why LINC cannot change it. */
const IMPOSSIBLE: readonly (readonly [RegExp, string])[] = [
  [/^id$/, "LINC's id is set in its sys.config, and cannot be changed"],
  [/^configuration-points/, 'LINC has no configuration points: it answers ok to one and ignores it'],
  [/^resources\/(port|queue)$/, 'LINC cannot create or delete ports and queues, which come from its sys.config'],
  [/^resources\/port\/[\w-]*tunnel/, 'LINC has no tunnels: it answers ok to one and ignores it'],
  [
    /^resources\/port\/features\/advertised\/rate$/,
    'LINC ignores the rate that a port is to advertise: it stays "other"',
  ],
  [/^resources\/queue\/(?!properties\/m..-rate$)/, 'of a queue, LINC can change only min-rate and max-rate'],
  [
    /^resources\/owned-certificate/,
    'LINC takes its own certificate from its sys.config: it ignores it here, or crashes',
  ],
  [/^resources\/flow-table/, 'LINC takes no flow table: it ignores it, or crashes'],
  [/^logical-switches\/switch$/, 'LINC cannot create or delete logical switches, which come from its sys.config'],
  [/\/switch\/resources\//, 'a logical switch of LINC has the resources that its sys.config gives it, and no others'],
  [/\/switch\/enabled$/, 'a logical switch of LINC is always enabled: it answers ok to this and ignores it'],
  [/\/switch\/(check-controller-certificate|lost-connection-behavior)$/, 'LINC answers ok to this and ignores it'],
  [/\/controller\/local-/, 'LINC chooses the address and port to dial from: it answers ok to this and ignores it'],
];

/** The leaves that have no default to go back to. */
const ALWAYS_SET = /\/(medium|pause|m..-rate|datapath-id|ip-address|external-certificate\/certificate)$/;
const REQUIRED: Readonly<Record<string, string>> = { controller: 'ip-address', 'external-certificate': 'certificate' };
const BASE64 = /^[A-Za-z\d+/]+={0,2}$/;
const ONLY_TCP = 'LINC would connect by tcp all the same';

/** Throws unless LINC can make the whole change and no other, and gives warnings of what the user may not expect. */
export function* checkForLinc(change: ConfigChange): Interruptible<string[]> {
  const warnings = new Set<string>();
  for (const alteration of yield* alterationsOf(change)) {
    yield;
    const { path, shape, after } = alteration;
    // Even a default would bring a tunnel into being.
    const isInChoice = path.some(({ node }) => node.cases.length > 0);
    if (isSameInEffect(alteration) && !isInChoice) continue;
    const reason = whyImpossible(alteration, change);
    if (reason) throw refusal(path, reason);
    for (const [data, at] of after ? walk(after, path) : []) {
      yield;
      const problem = whyNotTaken(data, shapeOf(at));
      if (problem) throw refusal(at, problem);
    }
    if (shape.endsWith('/datapath-id') && childNamed(find(change.after, path.slice(0, -1)), 'controllers')) {
      warnings.add('a controller that is connected sees the new datapath id only once it reconnects');
    }
    if (shape.includes('/controller')) checkController(path.slice(0, 5), change, warnings);
  }
  return [...warnings];
}

function whyImpossible({ path, shape, after }: Alteration, change: ConfigChange): string | undefined {
  const name = path.at(-1)?.node.name;
  if (/^resources\/(port|queue)$/.test(shape) && OFFLINE.test(textOf(after, 'resource-id') ?? '')) {
    return 'LINC takes no edit of a resource that its sys.config gives to no logical switch';
  }
  const fixed = reasonAt(shape);
  if (fixed) return fixed;
  const siblings = childrenNamed(find(change.after, path.slice(0, -1)), name ?? '');
  if (!after && name === 'protocol') return `the default is tls, and ${ONLY_TCP}`;
  if (!after && siblings.length === 0 && ALWAYS_SET.test(shape)) return `LINC cannot unset ${name}, only change it`;
  return name === 'medium' && siblings.length > 1 ? 'a port of LINC advertises one medium' : undefined;
}

function reasonAt(shape: string): string | undefined {
  return IMPOSSIBLE.find(([pattern]) => pattern.test(shape))?.[1];
}

/** What is wrong with one node of the new data. */
function whyNotTaken(data: DataNode, shape: string): string | undefined {
  const { name } = data.schema;
  const required = REQUIRED[name];
  if (required && !childNamed(data, required)) return `needs its ${required}`;
  const text = data.value?.text;
  if (text === undefined) return undefined;
  if (name === 'certificate') {
    // A controller that uses TLS crashes on every attempt to connect while one certificate does not decode.
    const content = text.replace(/[\n\r\t ]/g, '');
    return BASE64.test(content) && content.length % 4 === 0 ? undefined : 'must be base64, with no BEGIN and END lines';
  }
  if (text === '') return 'LINC takes no empty value';
  if (/[\n\r\t ]/.test(text)) return 'LINC deletes the white space inside a value';
  if (name === 'ip-address' && text.includes('%')) return 'LINC takes no zone in an address';
  return name === 'protocol' && text !== 'tcp' ? ONLY_TCP : reasonAt(shape);
}

function checkController(path: Path, change: ConfigChange, warnings: Set<string>): void {
  const [before, after] = [find(change.before, path), find(change.after, path)];
  if (!after) return;
  const id = textOf(after, 'id');
  // LINC's sys.config can give a controller tls, which LINC turns into tcp with any edit.
  if (textOf(before, 'protocol') === 'tls' && textOf(after, 'protocol') !== 'tcp') {
    throw refusal(path, 'LINC turns tls into tcp when a controller is edited; to accept that, set protocol to tcp too');
  }
  const isMaster = (controller: DataNode | undefined): boolean => textOf(controller, 'role') === 'master';
  const rival = childrenNamed(find(change.after, path.slice(0, -1)), 'controller').find(
    (other) => other !== after && isMaster(other),
  );
  if (rival && isMaster(after) && !isMaster(before)) {
    const other = quote(textOf(rival, 'id') ?? '');
    throw refusal(path, `a logical switch has one master; give ${other} another role, in this request or before it`);
  }
  if (!before && !childNamed(after, 'protocol')) {
    warnings.add(`LINC connects to ${id} by tcp, not by the model's default of tls`);
  }
  const address = textOf(after, 'ip-address');
  if (address?.includes(':') && address !== textOf(before, 'ip-address')) {
    warnings.add(`LINC dials only IPv4 addresses, so it will not connect to ${id}`);
  }
}
