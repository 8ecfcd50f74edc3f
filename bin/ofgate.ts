#!/usr/bin/env node
import { Command, Option } from 'commander';
import { namesPath, SETTINGS_SCHEMA, variableOf } from '../src/gateway/settings-schema.ts';
import { describeFailure } from '../src/runtime/failure.ts';
import { MANIFEST } from '../src/runtime/package.ts';
import { withRemoteOptions } from './commands/remote-options.ts';
import type { SimulateFlags } from './commands/simulate.ts';
import { addStressCommand } from './commands/stress-command.ts';
import { addUserCommand } from './commands/user-command.ts';
import type { WatchFlags } from './commands/watch.ts';
import { wholeNumber } from './commands/whole-number.ts';
import { addYangCommand } from './commands/yang.ts';

// Each command imports its own parts when it runs, so that none pays for loading the others.

const { version, description } = MANIFEST;

const program = new Command('ofgate')
  .description(description)
  .version(version)
  .configureOutput({
    outputError: (text, write) =>
      write(
        `${text
          .replace(/^error:/, 'ofgate:')
          .trim()
          .replaceAll('\n', ' ')}\n`,
      ),
  });

const settingOptions = Object.entries(SETTINGS_SCHEMA.properties)
  .filter(([, { writeOnly }]) => !writeOnly)
  .map(([name, setting]) => {
    const argument =
      setting.enum?.join('|') ??
      {
        string: namesPath(name) ? 'path' : name.replace(/.*-/, ''),
        integer: 'number',
        boolean: 'true|false',
        array: 'list',
      }[setting.type];
    const option = new Option(
      `--${name} <${argument}>`,
      setting.description + (setting.default === undefined ? '' : ` (default: ${setting.default})`),
    );
    return setting.items
      ? option.argParser((text, earlier?: string) => (earlier ? `${earlier},${text}` : text))
      : option;
  })
  .concat(new Option('--config <file>', 'settings file, in JSON or YAML'));

settingOptions
  .reduce((command, option) => command.addOption(option), program.command('serve').description('run the gateway'))
  .option('--demo', 'mount three simulated switches, in a throw-away data folder')
  .addHelpText(
    'after',
    `\nEach setting is also a variable, such as ${variableOf('data-dir')}. The login is admin/admin until\n${variableOf('admin-password')} is set, which listening beyond loopback needs.`,
  )
  .action(async (given: Record<string, string | undefined>) => {
    const flags = Object.fromEntries(settingOptions.map((option) => [option.name(), given[option.attributeName()]]));
    await (await import('./commands/serve.ts')).serve(flags, given.demo !== undefined);
  });

program
  .command('simulate')
  .description('run simulated switches, with the login admin/admin')
  .option('--host <host>', 'address to listen on', '127.0.0.1')
  .option('--port <number>', 'port of the first device; 0 takes free ones', wholeNumber(0, 65535), 17830)
  .option('--count <number>', 'how many devices, on consecutive ports', wholeNumber(1, 65535), 1)
  .option('--ports <number>', 'how many ports each OF-CONFIG switch has', wholeNumber(1, 100_000), 48)
  .option('--yang <dir...>', 'serve these modules, starting empty, in place of OF-CONFIG')
  .addOption(
    new Option('--target <datastore>', 'which datastore takes edits')
      .choices(['candidate', 'running', 'both'])
      .default('candidate'),
  )
  .addOption(
    new Option('--profile <kind>', 'misbehave as this kind of switch does')
      .choices(['linc'])
      .conflicts(['yang', 'target']),
  )
  .addOption(
    new Option('--latency <millis>', 'how long each RPC takes')
      .argParser(wholeNumber(0, 3_600_000))
      .conflicts('profile'),
  )
  .addOption(
    new Option('--flap-interval <millis>', 'flap a port of each switch this often')
      .argParser(wholeNumber(10, 86_400_000))
      .conflicts(['yang', 'profile']),
  )
  .option('--tcp', 'serve NETCONF on bare TCP, for nodes with tcp-only')
  .addOption(new Option('--authorized-keys <file>', 'public keys that may log in').conflicts('tcp'))
  .addOption(
    new Option('--tls-cert <file>', 'serve NETCONF over TLS, with this certificate').conflicts([
      'tcp',
      'authorizedKeys',
    ]),
  )
  .option('--tls-key <file>', 'its key')
  .option('--tls-client-ca <file>', "the authority of the clients' certificates")
  .addOption(new Option('--call-home <host:port>', 'call that gateway, and do not listen').conflicts('tcp'))
  .addOption(new Option('--mount <url>', 'write a node for each device on that gateway').conflicts('callHome'))
  .option('--mount-prefix <text>', 'the ids are this and a number from 1 (default: sim-)')
  .option('--mount-host <host>', 'where the gateway finds the devices (default: --host)')
  .option('--user <name>', 'who to log in to the gateway as, with the password in OFGATE_PASSWORD (default: admin)')
  .action(async (flags: SimulateFlags) => (await import('./commands/simulate.ts')).simulate(flags));

withRemoteOptions(program.command('watch'))
  .description("print a node's notifications, one a line, and resume after an interruption")
  .argument('[node]', 'its id; without one, every node')
  .option('--stream <name>', "the device's stream (default: NETCONF)")
  .addOption(
    new Option('--data <path>', 'print changes of the data at this path under the mount instead').conflicts('stream'),
  )
  .option('--filter <xpath>', 'print only the events that match')
  .option('--xml', 'print XML, not JSON')
  .action(async (node: string | undefined, flags: WatchFlags) =>
    (await import('./commands/watch.ts')).watch(node, flags),
  );

const storeOptions = settingOptions.filter((option) => /^(data-dir|etcd.*|config)$/.test(option.name()));
for (const [name, summary] of [
  ['export', 'back up a gateway to a file, under OFGATE_SECRET'],
  ['import', 'fill an empty store from such a file'],
] as const) {
  const command = storeOptions.reduce(
    (built, option) => built.addOption(option),
    program.command(`${name} <file>`).description(summary),
  );
  command.action(async (file: string, given: Record<string, string | undefined>) => {
    const { exportTo, importFrom } = await import('./commands/backup.ts');
    await (name === 'export' ? exportTo : importFrom)(
      file,
      Object.fromEntries(storeOptions.map((option) => [option.name(), given[option.attributeName()]])),
    );
  });
}

addStressCommand(program);
addUserCommand(program);
addYangCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`ofgate: ${describeFailure(error)}`);
  process.exitCode = 1;
}
