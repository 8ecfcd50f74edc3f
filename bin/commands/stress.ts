import { type Command, Option } from 'commander';
import { wholeNumber } from '../flags/whole-number.ts';
import type { NetconfFlags } from './stress/netconf.ts';
import type { RestconfFlags } from './stress/restconf.ts';

const MAX_CONCURRENCY = 10_000;
const PLACEHOLDERS = `
To vary a key or a value, write {{n}} for the request's number, or {{1..48}} or
{{up|down}} for each of those in turn. The exit code is 1 if any request failed.`;

/** `ofgate stress`: puts any RESTCONF or NETCONF server under load. */
export function addStressCommand(program: Command): void {
  const stress = program.command('stress').description('measure a RESTCONF or NETCONF server under load');
  const add = (name: string, description: string): Command =>
    stress
      .command(name)
      .description(description)
      .option(
        '--count <number>',
        'stop after this many requests (default: 1000, or no limit with --seconds)',
        wholeNumber(1, 1e12),
      )
      .option('--seconds <number>', 'stop after this long', wholeNumber(1, 1e7))
      .option('--concurrency <number>', 'requests under way at once', wholeNumber(1, MAX_CONCURRENCY), 1)
      .option('--timeout <millis>', 'how long to wait for each reply', wholeNumber(1, 3_600_000), 30_000)
      .option('--body <text>', 'what to send')
      .addOption(new Option('--body-file <file>', 'the same, from a file').conflicts('body'))
      .option('--user <name>', 'who to log in as, with the password in OFGATE_PASSWORD', 'admin')
      .option('--json', 'print the result as JSON')
      .addHelpText('after', PLACEHOLDERS);

  add('restconf', 'send one kind of request to a RESTCONF server, again and again')
    .argument('<url>', 'the whole URL of a resource')
    .option('--method <method>', 'GET, HEAD, OPTIONS, PUT, PATCH, POST or DELETE (default: GET, or PUT with a body)')
    .option(
      '--header <line>',
      'such as "Accept: application/yang-data+xml"; may be repeated',
      (line, lines: string[] = []) => [...lines, line],
    )
    .action(async (url: string, flags: RestconfFlags) =>
      (await import('./stress/restconf.ts')).stressRestconf(url, flags),
    );

  const forSsh = (flags: string, description: string): Option =>
    new Option(flags, description).conflicts(['tcp', 'tlsCert']);
  add('netconf', 'send one kind of RPC to a NETCONF server, again and again')
    .argument('<host:port>', 'the server')
    .addOption(
      new Option('--operation <name>', 'the body is its subtree filter, its configuration, or for rpc all of it')
        .choices(['get-config', 'get', 'edit-config', 'rpc'])
        .default('get-config'),
    )
    .addOption(
      new Option('--target <datastore>', 'what to edit (default: the candidate, if there is one)').choices([
        'candidate',
        'running',
      ]),
    )
    .option('--sessions <number>', 'sessions to spread the requests over', wholeNumber(1, MAX_CONCURRENCY), 1)
    .addOption(forSsh('--ssh-key <file>', 'log in with this private key, whose passphrase is in OFGATE_PASSWORD'))
    .addOption(forSsh('--host-key <key>', 'log in only if the server shows this key or SHA256: fingerprint'))
    .addOption(forSsh('--legacy-algorithms', 'offer old SSH algorithms too'))
    .addOption(new Option('--tls-cert <file>', 'use TLS, with this certificate').conflicts('tcp'))
    .option('--tls-key <file>', 'its key')
    .option('--tls-ca <file>', "the server's certificate, or its authority")
    .option('--tcp', 'use bare TCP, with no login')
    .action(async (address: string, flags: NetconfFlags) =>
      (await import('./stress/netconf.ts')).stressNetconf(address, flags),
    );
}
