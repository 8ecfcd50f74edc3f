import { RestconfError } from '../client/errors.ts';
import { mountPath } from '../client/paths.ts';
import { readStatus } from '../client/status.ts';
import type { HttpTransport } from '../client/transport.ts';
import { dependenciesOf, parseSource, type SourceId, type YangSource } from '../yang/source.ts';
import type { ModuleSet } from './typescript.ts';

interface ListedModule extends SourceId {
  readonly feature?: readonly string[];
  readonly 'conformance-type'?: string;
}

interface ModuleList {
  readonly module?: readonly ListedModule[];
  readonly 'import-only-module'?: readonly ListedModule[];
}

const DOWNLOADS_AT_ONCE = 8;

/** The modules of a mount, with the features that it has, from a running gateway. */
export async function modulesOfMount(gateway: HttpTransport, id: string): Promise<ModuleSet> {
  // The YANG library would not do: it may be the device's own, and name modules that the gateway could not load.
  const listed = (await gateway.member<ModuleList>('GET', `modules/${mountPath(id)}`))?.module ?? [];
  if (listed.length === 0) throw new Error(`the node ${JSON.stringify(id)} has no YANG modules`);
  const [sources, inLibrary, advertised] = await Promise.all([
    download(gateway, id, listed),
    implementedByLibrary(gateway, id),
    advertisedNames(gateway, id),
  ]);
  const modules = listed.map(({ name, revision, feature = [] }) => ({
    name,
    revision,
    features: feature,
    importOnly: !(inLibrary.get(name) ?? advertised.has(name)),
  }));
  return { modules, sources };
}

/** Downloads `modules`, and whatever they import or include. */
async function download(gateway: HttpTransport, id: string, modules: readonly SourceId[]): Promise<YangSource[]> {
  const seen = new Set(modules.map(({ name }) => name));
  const waiting = [...seen];
  const sources: YangSource[] = [];
  const fetchOne = async (name: string): Promise<void> => {
    const text = await unlessAbsent(gateway.text(`modules/${mountPath(id)}/${encodeURIComponent(name)}`));
    // The mount lacks this module too. The compiler will report what is lost with it.
    if (text === undefined) return;
    const source = parseSource(text, `${name}.yang`);
    sources.push(source);
    for (const needed of dependenciesOf(source)) {
      if (!seen.has(needed.name)) waiting.push(needed.name);
      seen.add(needed.name);
    }
  };
  while (waiting.length > 0) await Promise.all(waiting.splice(0, DOWNLOADS_AT_ONCE).map(fetchOne));
  return sources;
}

/** Whether each module is implemented or only imported, by the library of RFC 7895 or else that of RFC 8525. */
async function implementedByLibrary(gateway: HttpTransport, id: string): Promise<Map<string, boolean>> {
  const read = <T>(name: string): Promise<T | undefined> =>
    unlessAbsent(gateway.member<T>('GET', `data/${mountPath(id)}/ietf-yang-library:${name}`));
  const state = await read<ModuleList>('modules-state');
  const sets = state?.module ? [state] : (await read<{ 'module-set'?: ModuleList[] }>('yang-library'))?.['module-set'];
  const implemented = new Map<string, boolean>();
  for (const set of sets ?? []) {
    for (const { name } of set['import-only-module'] ?? []) implemented.set(name, implemented.get(name) ?? false);
    for (const { name, 'conformance-type': type } of set.module ?? []) {
      implemented.set(name, implemented.get(name) === true || type !== 'import');
    }
  }
  return implemented;
}

async function advertisedNames(gateway: HttpTransport, id: string): Promise<Set<string>> {
  // A role that may not see the node's login is warned of that, which has no bearing on its modules.
  const { 'available-capabilities': available } = await readStatus(gateway, id, { onWarning: () => {} });
  // A module that loaded is listed as (namespace?revision=date)name.
  const capabilities = available?.['available-capability'] ?? [];
  return new Set(capabilities.flatMap(({ capability = '' }) => /^\(.*\)(.+)$/.exec(capability)?.[1] ?? []));
}

async function unlessAbsent<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    // 409 is the status of absent data when the gateway is set to answer as OpenDaylight does.
    if (error instanceof RestconfError && [404, 409].includes(error.status)) return undefined;
    throw error;
  }
}
