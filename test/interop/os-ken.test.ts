import { describe, expect, it } from 'vitest';
import { execute, startOfgate } from '../support/command.ts';
import { NETCONF, OF } from '../support/device.ts';

/**
 * Runs each list of steps against a switch of its own, and prints the output of every step. A step is a command of
 * os-ken's of_config_cli, or else a call of its library on `switch`.
 *
 * os-ken 2.5 was written for an older ncclient, and with Debian's it fails on any switch: it mixes bytes and text, and
 * passes the arguments of edit_config in their old order. The subclass mends those two things, and nothing else.
 */
const SCRIPT = `
import contextlib, io, json, sys
from os_ken.cmd import of_config_cli as cli
from os_ken.lib.of_config import classes as ofc

class Peer(cli.Peer):
    def _find_capable_switch_xml(self, tree):
        return super()._find_capable_switch_xml(tree).encode()

    def raw_edit_config(self, target, config, default_operation=None):
        text = config.decode() if isinstance(config, bytes) else config
        self.netconf.edit_config(text, target=target, default_operation=default_operation)

def output_of(step, switch):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            if step.startswith("switch."):
                eval(step, {"switch": switch, "ofc": ofc})
            else:
                cli.Cmd().onecmd(step)
        except Exception as error:
            print(repr(error))
    return output.getvalue().strip()

results = []
for port, steps in json.load(sys.stdin):
    cli.peers["sw"] = switch = Peer("sw", "127.0.0.1", port, "admin", "admin")
    results.append([output_of(step, switch) for step in steps])
    switch.close_session()
json.dump(results, sys.stdout)
`;

/** Each case is a name, the steps, and the output of the last step. The steps before the last must print no error. */
async function check(flags, cases) {
  const args = ['simulate', '--port', '0', '--count', String(cases.length), '--ports', '8', ...flags];
  const ports = (await startOfgate(args, /ports (.*) \(/)).ready.split(', ').map(Number);
  const input = JSON.stringify(cases.map(([, steps], index) => [ports[index], steps]));
  // With an empty home and no agent, ncclient has no keys to try before the password.
  const env = { HOME: '/nonexistent' };
  const { code, stdout, stderr } = await execute('/usr/bin/python3', ['-c', SCRIPT], { input, env });
  if (code !== 0) throw new Error(stderr);
  const results = JSON.parse(stdout);
  for (const [index, [name, , expected]] of cases.entries()) {
    it(name, () => {
      expect(results[index].slice(0, -1).filter((output) => output !== '' && output !== 'None')).toEqual([]);
      expect(results[index].at(-1)).toMatch(expected);
    });
  }
}

const SHUT = 'set_port_config sw candidate eth1/2 admin-state down';
const COMMIT = 'commit sw';
const portIn = (datastore) => `get_port_config sw ${datastore} eth1/2`;
/** The raw commands print what the XML Schema has against a reply ahead of the reply. */
const validWith = (text) => new RegExp(`^b'<capable-switch .*${text}`);

describe("the commands of os-ken's of_config_cli, on a simulator with its defaults", () =>
  check(
    [],
    [
      ['list_cap names the startup capability', ['list_cap sw'], 'capability:startup:1.0'],
      ['raw_get gives state that is valid by the XML Schema', ['raw_get sw'], validWith('<oper-state>down')],
      ['raw_get_config gives valid configuration', ['raw_get_config sw running'], validWith('<admin-state>up')],
      ['get gives objects with state', ['get sw'], /^OFCapableSwitchType\(config_version='1.1.1'/],
      ['get_config reads startup', ['get_config sw startup'], /^OFCapableSwitchType\(.*resource_id='voice'/],
      ['commit makes the candidate run', [SHUT, COMMIT, portIn('running')], 'admin-state down'],
      ['discard empties the candidate', [SHUT, 'discard sw', portIn('candidate')], 'admin-state up'],
      [
        'copy_config saves running to startup',
        [SHUT, COMMIT, 'copy_config sw running startup', portIn('startup')],
        'admin-state down',
      ],
      [
        'delete_config resets startup',
        [SHUT, 'copy_config sw candidate startup', 'delete_config sw startup', portIn('startup')],
        'admin-state up',
      ],
      ['list_port gives ids, names and numbers', ['list_port sw'], /^eth1\/1 eth1\/1 1\n.*\neth1\/8 eth1\/8 8$/s],
      ['get_port_config gives the four settings', [portIn('running')], /^eth1\/2\nadmin-state up(\nno-\S+ False){3}$/],
      ['set_port_config shuts a port', [SHUT, portIn('candidate')], 'admin-state down'],
      ['list_queue gives queues and their ports', ['list_queue sw'], /^voice eth1\/1\nbulk eth1\/1$/],
      ['get_queue_config gives the rates', ['get_queue_config sw running voice'], 'max-rate 500\nmin-rate 100'],
      [
        'set_queue_config changes one rate',
        ['set_queue_config sw candidate voice max-rate 700', COMMIT, 'get_queue_config sw running voice'],
        'max-rate 700\nmin-rate 100',
      ],
      [
        'add_queue gives a logical switch a new queue',
        ['add_queue sw candidate br0 video', COMMIT, 'show_logical_switch sw br0'],
        'bulk\n\t video\nports:',
      ],
      ['list_logical_switch gives ids and datapath ids', ['list_logical_switch sw'], /^br0 00:00:\S+\nbr1 00:01:\S+$/],
      ['show_logical_switch gives its ports', ['show_logical_switch sw br1'], /ports:(\n\t eth1\/[5-8]){4}$/],
      ['get_logical_switch_config gives the mode', ['get_logical_switch_config sw running br1'], 'failStandaloneMode'],
      [
        'set_logical_switch_config changes the mode',
        [
          'set_logical_switch_config sw candidate br1 lost-connection-behavior failSecureMode',
          COMMIT,
          'get_logical_switch_config sw running br1',
        ],
        'failSecureMode',
      ],
    ],
  ));

const CREATE = `switch.edit_config("running", ofc.OFCapableSwitchType(logical_switches=ofc.OFCapableSwitchLogicalSwitchesType(
  switch=[ofc.OFLogicalSwitchType(id="br2", datapath_id="00:00:00:00:00:00:00:22")])))`;
const deleting = (id) =>
  `switch.raw_edit_config("running", '<config xmlns="${NETCONF}"><capable-switch xmlns="${OF}"><logical-switches>` +
  `<switch operation="delete"><id>${id}</id></switch></logical-switches></capable-switch></config>')`;

describe("os-ken's library, with a writable running", () =>
  check(
    ['--target', 'both'],
    [
      ['creates a logical switch', [CREATE, 'list_logical_switch sw'], /\nbr2 00:00:00:00:00:00:00:22$/],
      [
        'gives a new logical switch a queue',
        [CREATE, 'add_queue sw running br2 video', 'show_logical_switch sw br2'],
        /queues:\n\t video$/,
      ],
      [
        'finds the report valid after both',
        [CREATE, 'add_queue sw running br2 video', 'raw_get sw'],
        validWith('<queue>video</queue>'),
      ],
      ['deletes a logical switch', [deleting('br0'), 'list_logical_switch sw'], /^br1 \S+$/],
      [
        'restores running from startup',
        [deleting('br0'), 'switch.copy_config("startup", "running")', 'show_logical_switch sw br0'],
        'queues:\n\t voice\n\t bulk',
      ],
    ],
  ));
