import { basename } from 'node:path';
import { PUBLISHED } from '../../dev/lab/switches.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { listYangFiles } from '../../src/yang/files.ts';
import { compileFiles } from '../support/schema.ts';

export const BUNDLED = packagePath('schemas/yang');

/** The bundled module for each version that has an XML Schema. */
export const MODULE_OF = {
  '1.0': 'of-config1.0@2026-12-21',
  '1.1': 'of-config1.1@2026-12-21',
  '1.1.1': 'of-config1.1.1@2011-12-07',
};

export const xsdFile = (version) => `${PUBLISHED}/xsd/of-config-${version}.xsd`;

/** Takes each as name@revision. */
export const compileBundled = (...ids) => compileFiles(...ids.map((id) => `${BUNDLED}/${id}.yang`));

/** The YANG files at or below a folder, by name@revision. */
export async function filesById(folder) {
  return new Map((await listYangFiles(folder)).map((file) => [basename(file, '.yang'), file]));
}
