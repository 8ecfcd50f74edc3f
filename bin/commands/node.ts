import type { Command } from 'commander';
import { withChangeOptions, withOutputOption, withSelectOption, withYesOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { wholeNumber } from '../flags/whole-number.ts';
import type { ImportFlags } from './node/import.ts';
import type { AddFlags, NodeFlags } from './node/run.ts';

const NODES = "ids, or patterns such as 'sw*'";
const load = (): Promise<typeof import('./node/run.ts')> => import('./node/run.ts');

/** `ofgate node`: the inventory of a running gateway. */
export function addNodeCommand(program: Command): void {
  const node = program.command('node').description("list, add and label a gateway's nodes");
  const add = (name: string, description: string): Command =>
    withRemoteOptions(node.command(name).description(description));
  withOutputOption(withSelectOption(add('list', 'print the nodes, with their status and labels')))
    .argument('[node...]', NODES)
    .option('--controllers', 'ask each OF-CONFIG switch how many of its controllers are connected')
    .action(async (names: string[], flags: NodeFlags) => (await load()).list(names, flags));
  withOutputOption(add('show', "print a node's settings and the state of its connection"))
    .argument('<node>', 'its id')
    .action(async (id: string, flags: NodeFlags) => (await load()).show(id, flags));
  add('add', 'add a node')
    .argument('<id>', 'what to call it')
    .argument('<host>', 'its address or host name')
    .argument('[label...]', 'name=value')
    .option('--port <number>', 'its NETCONF port (default: 830)', wholeNumber(1, 65535))
    .requiredOption('--credential <credential>', 'what to log in with; see "ofgate credential set"')
    .option('--via <jump-host>', 'the jump host through which it is reached')
    .option('--host-key <key>', 'the SSH host key to expect, or its SHA256 fingerprint (default: the first one seen)')
    .option('--description <text>', 'a note for people')
    .action(async (id: string, host: string, labels: string[], flags: AddFlags) =>
      (await load()).add(id, host, labels, flags),
    );
  add('edit', "change a node's settings in $EDITOR")
    .argument('<node>', 'its id')
    .action(async (id: string, flags: NodeFlags) => (await load()).edit(id, flags));
  withYesOption(withSelectOption(add('remove', 'remove nodes; their devices keep their configuration')))
    .argument('[node...]', NODES)
    .action(async (names: string[], flags: NodeFlags) => (await load()).remove(names, flags));
  withSelectOption(add('label', 'set or remove labels'))
    .usage('[options] <node | -l selector> <label...>')
    .argument('[node]', "an id, or a pattern such as 'sw*'; left out with -l")
    .argument('[label...]', 'name=value sets one, and name- removes one')
    .action(async (_node: unknown, _labels: unknown, flags: NodeFlags, { args }: Command) =>
      (await load()).label(args, flags),
    );
  withOutputOption(withSelectOption(add('reconnect', 'have nodes that are not connected try again now')))
    .argument('[node...]', NODES)
    .option('--force', 'also replace the sessions of connected nodes')
    .action(async (names: string[], flags: NodeFlags) => (await load()).reconnect(names, flags));
  withOutputOption(withChangeOptions(add('import', "add and update nodes from CSV, YAML or Ansible's inventory")))
    .argument('<file>', '- is standard input')
    .option('--credential <credential>', 'for each node to which the file gives none')
    .option('--prune', 'also remove the nodes that the file does not have')
    .option('--batch <number>', 'store this many nodes in each edit (default: all in one)', wholeNumber(1, 1_000_000))
    .action(async (file: string, flags: ImportFlags) => (await import('./node/import.ts')).importNodes(file, flags));
}
