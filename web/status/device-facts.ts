import { nodePath, read } from './api.ts';
import { listAt, textAt } from './json.ts';
import { connectionOf, inBothShapes } from './nodes.ts';

/** What the gateway knows of a device while it is connected. */
export interface DeviceFacts {
  readonly profile: string | undefined;
  readonly hostKey: string | undefined;
  readonly isSchemaless: boolean;
  readonly canNotify: boolean;
  readonly moduleCount: number;
  /** Each module that did not load, with the cause. */
  readonly failures: readonly string[];
  /** The device's OF-CONFIG module, if it has one. */
  readonly model: { readonly name: string; readonly revision: string | undefined } | undefined;
}

const FIELDS = `active-profile;host-key-fingerprint;${inBothShapes('schemaless;available-capabilities;unavailable-capabilities')}`;
const MODULE = /^\(.*?(?:\?revision=([\d-]+))?\)([\w.-]+)$/;
const OF_CONFIG = /^of-config[\d.]*$/;

export async function readFacts(id: string, signal: AbortSignal): Promise<DeviceFacts> {
  const [entry] = listAt(await read(nodePath(id), FIELDS, signal), 'node');
  const connection = connectionOf(entry);
  const capabilities = listAt(connection, 'available-capabilities', 'available-capability').map(
    (available) => textAt(available, 'capability') ?? '',
  );
  const modules = capabilities.flatMap((capability) => {
    const [, revision, name] = MODULE.exec(capability) ?? [];
    return name === undefined ? [] : { name, revision };
  });
  const isSchemaless = textAt(connection, 'schemaless') === 'true';
  return {
    profile: textAt(entry, 'active-profile'),
    hostKey: textAt(entry, 'host-key-fingerprint'),
    isSchemaless,
    canNotify: capabilities.some((capability) => capability.includes(':capability:notification:')),
    moduleCount: modules.length,
    failures: listAt(connection, 'unavailable-capabilities', 'unavailable-capability').map((failed) => {
      const cause = textAt(failed, 'failure-message') ?? textAt(failed, 'failure-reason');
      return `${textAt(failed, 'capability')?.replace(MODULE, '$2')}: ${cause}`;
    }),
    model: isSchemaless ? undefined : modules.find(({ name }) => OF_CONFIG.test(name)),
  };
}
