import { RpcError } from '../../../src/data/errors.ts';
import { packagePath } from '../../../src/runtime/package.ts';
import { compileSchema } from '../../../src/yang/compile.ts';
import { listYangFiles, readSource } from '../../../src/yang/files.ts';
import type { Schema } from '../../../src/yang/schema.ts';
import type { YangSource } from '../../../src/yang/source.ts';

/** The tests' modules, which have a leaf of each type and a node of each kind. */
export const SOURCES: readonly YangSource[] = await Promise.all(
  (await listYangFiles(packagePath('test/fixtures/yang'))).map((file) => readSource(file)),
);

export const schema: Schema = await compileSchema(SOURCES);

export const NAMES: readonly string[] = SOURCES.flatMap(
  ({ text }) => text.match(/(?<=(?:module|container|list|leaf|anyxml|rpc|identity|choice) )[\w-]+/g) ?? [],
);

export function isRpcError(error: unknown): boolean {
  return error instanceof RpcError;
}
