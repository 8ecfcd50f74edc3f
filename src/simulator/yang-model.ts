import { branchOf } from '../data/tree/tree.ts';
import { SERVER_MODULES } from '../netconf/server/server.ts';
import { compileSchema, formatFault } from '../yang/compile.ts';
import { listYangFiles, readSource, withBundled } from '../yang/files.ts';
import { YangError } from '../yang/parser.ts';
import type { Schema } from '../yang/schema.ts';
import type { YangSource } from '../yang/source.ts';
import { applyAsDevice, type SimulatedModel } from './device.ts';

/** The schema of a simulated device: its own modules, and those of a NETCONF server. */
export async function compileDeviceSchema(
  sources: readonly YangSource[],
  bundled: readonly string[] = [],
): Promise<Schema> {
  return compileSchema(await withBundled(sources, [...bundled, ...SERVER_MODULES]));
}

/** A device with any modules, which starts empty and has no state. `warn` is told of each module that is left out. */
export async function yangModel(paths: readonly string[], warn: (fault: string) => void): Promise<SimulatedModel> {
  const sources: YangSource[] = [];
  for (const file of (await Promise.all(paths.map(listYangFiles))).flat()) {
    try {
      sources.push(await readSource(file));
    } catch (error) {
      if (!(error instanceof YangError)) throw error;
      warn(formatFault({ ...error.location, message: error.message }));
    }
  }
  if (sources.length === 0) throw new Error(`there is no usable .yang file in ${paths.join(', ')}`);
  const schema = await compileDeviceSchema(sources);
  for (const fault of schema.faults) warn(formatFault(fault));
  return { schema, initialConfig: () => branchOf(schema.root), apply: applyAsDevice, withState: (config) => config };
}
