import { type Command, Option } from 'commander';
import { withCommentOption, withFleetChangeOptions, withFleetOptions, withYesOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { wholeNumber } from '../flags/whole-number.ts';
import type { ApplyFlags } from './data/apply.ts';
import type { CallFlags } from './data/call.ts';
import type { EditFlags } from './data/edit.ts';
import type { GetFlags } from './data/get.ts';
import type { SetFlags } from './data/set.ts';

const NODE = "an id, or a pattern such as 'sw*'; left out with -l";
const PATH = 'such as capable-switch/resources/port=eth1/1/state';

/** The commands that read and change the data of devices. */
export function addDataCommands(program: Command): void {
  const add = (name: string, description: string): Command =>
    withFleetOptions(program.command(name).description(description));
  // The node is optional only in that `-l` stands in for it, so each command takes its arguments from `args`.
  const onNodes = (name: string, usage: string, description: string, path = PATH): Command =>
    add(name, description)
      .usage(`[options] <node | -l selector> ${usage}`)
      .argument('[node]', NODE)
      .argument('[path]', path);
  const run =
    <Flags>(load: () => Promise<(words: readonly string[], flags: Flags) => Promise<void>>) =>
    async (...given: unknown[]): Promise<void> => {
      const command = given.at(-1) as Command;
      await (await load())(command.args, command.opts() as Flags);
    };

  onNodes('get', '[path]', 'read from one device, or from many')
    .option('--config', 'leave state data out')
    .option('--fields <fields>', 'only these descendants, as in a;b/c;d(e;f)')
    .addOption(
      new Option('--timeout <seconds>', 'how long to wait for each device (default for many: 10)').argParser(
        wholeNumber(1, 86_400),
      ),
    )
    .action(run<GetFlags>(async () => (await import('./data/get.ts')).get));
  withFleetChangeOptions(onNodes('set', '<path> <value>', 'set a leaf, or merge a file into a container or an entry'))
    .argument('[value...]', "the leaf's value, or all of a leaf-list's")
    .option('-f, --file <file>', 'take the value from YAML or JSON; - is standard input')
    .option('--create', 'also create the list entries on the way that do not exist')
    .action(run<SetFlags>(async () => (await import('./data/set.ts')).set));
  withFleetChangeOptions(onNodes('delete', '<path>', 'delete configuration')).action(
    run<SetFlags>(async () => (await import('./data/set.ts')).remove),
  );
  withRemoteOptions(
    withCommentOption(program.command('edit')).description("change a device's configuration in $EDITOR"),
  )
    .argument('<node>', 'its id')
    .argument('<path>', PATH)
    .option('--dry-run', 'show what would change, and change nothing')
    .action(async (id: string, path: string, flags: EditFlags) =>
      (await import('./data/edit.ts')).edit(id, path, flags),
    );
  withFleetChangeOptions(add('apply', 'change many devices by a file: all of them, or none'))
    .requiredOption('-f, --file <file>', 'the change, in YAML or JSON; - is standard input')
    .action(async (flags: ApplyFlags) => (await import('./data/apply.ts')).apply(flags));
  withYesOption(
    withCommentOption(
      onNodes(
        'call',
        '<path> [name=value...]',
        'invoke an RPC or an action',
        "an RPC's name, or the path of an action",
      ),
    ),
  )
    .argument('[input...]', 'name=value for each leaf of the input, or a/b=value')
    .option('-f, --file <file>', 'take the input from YAML or JSON; - is standard input')
    .action(run<CallFlags>(async () => (await import('./data/call.ts')).call));
}
