import { type Command, Option } from 'commander';
import { wholeNumber } from '../flags/whole-number.ts';
import type { SimulateFlags } from './simulate/run.ts';

export function addSimulateCommand(program: Command): void {
  program
    .command('simulate')
    .description('run simulated switches; their login is admin/admin by default')
    .option('--host <host>', 'address to listen on', '127.0.0.1')
    .option('--port <number>', 'port of the first device; 0 takes free ones', wholeNumber(0, 65535), 17830)
    .option('--count <number>', 'how many devices, on consecutive ports', wholeNumber(1, 65535), 1)
    .option('--controllers-up <address...>', 'the only addresses at which a controller answers (default: all)')
    .option('--ports <number>', 'how many ports each OF-CONFIG switch has', wholeNumber(1, 100_000), 48)
    .option('--yang <dir...>', 'serve these modules, starting empty, in place of OF-CONFIG')
    .addOption(
      new Option('--target <datastore>', 'which datastore takes edits')
        .choices(['candidate', 'running', 'both'])
        .default('candidate'),
    )
    .addOption(new Option('--no-startup', 'have no startup datastore').conflicts('profile'))
    .addOption(
      new Option('--profile <kind>', 'misbehave as this kind of switch does')
        .choices(['linc', 'ovs'])
        .conflicts(['yang', 'target']),
    )
    .option('--no-queues', 'give a LINC no queues, so that it can report its state')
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
    .addOption(
      new Option('--device-user <name>', "the devices' SSH user (default: admin)").conflicts(['tcp', 'tlsCert']),
    )
    .addOption(
      new Option(
        '--device-password <password>',
        "that user's password; or set OFGATE_DEVICE_PASSWORD (default: admin)",
      ).conflicts(['tcp', 'tlsCert']),
    )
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
    .option(
      '--user <name>',
      'who to log in to the gateway as, with the password in OFGATE_PASSWORD (default: the saved login, or admin)',
    )
    .action(async (flags: SimulateFlags) => (await import('./simulate/run.ts')).simulate(flags));
}
