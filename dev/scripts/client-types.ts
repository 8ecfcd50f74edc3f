// Writes the types that ofgate/client comes with, from the modules in schemas/yang. The build runs it before tsc.
import { mkdir, writeFile } from 'node:fs/promises';
import { writeTypes } from '../../src/bindings/typescript.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { formatFault } from '../../src/yang/compile.ts';
import { findBundled, idOfFile, withBundled } from '../../src/yang/files.ts';
import type { SourceId, YangSource } from '../../src/yang/source.ts';

const BESIDE_OF_CONFIG = ['ietf-netconf-monitoring', 'ietf-netconf-notifications', 'nc-notifications'];

const FILES: Readonly<Record<string, readonly string[]>> = {
  'of-config': [
    ...['of-config1.0', 'of-config1.1', 'of-config1.1.1', 'of-config@2015-02-11'],
    ...['xdpd-mgmt', 'ofgate-simulator', ...BESIDE_OF_CONFIG],
  ],
  'of-config-2014': ['of-config@2014-06-01', ...BESIDE_OF_CONFIG],
  gateway: ['network-topology', 'netconf-node-topology', 'netconf-node-optional', 'ofgate', 'sal-remote'],
};

async function bundled(name: string): Promise<YangSource> {
  const source = await findBundled(idOfFile(`${name}.yang`) as SourceId);
  if (!source) throw new Error(`schemas/yang has no ${name}`);
  return source;
}

const directory = packagePath('src/client/generated');
await mkdir(directory, { recursive: true });
for (const [file, names] of Object.entries(FILES)) {
  const modules = await Promise.all(names.map(bundled));
  const { text, faults } = writeTypes({ modules, sources: await withBundled(modules, []) });
  if (faults.length > 0) throw new Error(faults.map(formatFault).join('\n'));
  await writeFile(`${directory}/${file}.ts`, text);
}
