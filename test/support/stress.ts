import { OFGATE } from '../../dev/lab/processes.ts';
import { execute } from './command.ts';

/** Runs `ofgate stress`, with no variables but those given. Its report is spread into the result. */
export async function stress(args, env = {}) {
  const result = await execute(process.execPath, [OFGATE, 'stress', ...args.map(String), '--json'], { env });
  return { ...result, ...(result.stdout && JSON.parse(result.stdout)) };
}

/** An edit of the logical switch br0 that adds one controller for each request. */
export const NEW_CONTROLLER = `<capable-switch xmlns="urn:onf:of111:config:yang"><logical-switches><switch><id>br0</id>
<controllers><controller><id>load-{{n}}</id><ip-address>192.0.2.{{1..9}}</ip-address></controller></controllers>
</switch></logical-switches></capable-switch>`;
