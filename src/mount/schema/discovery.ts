import { RpcError } from '../../data/errors.ts';
import {
  childElements,
  childText,
  ElementBuilder,
  elementOf,
  ownText,
  type XmlElement,
} from '../../data/xml/element.ts';
import { LIBRARY_NAMESPACE, MONITORING_NAMESPACE } from '../../data/xml/namespaces.ts';
import type { XmlHandler } from '../../data/xml/scanner.ts';
import { get, getSchema, type Operation } from '../../netconf/client/operations.ts';
import type { Session, SideSession } from '../../netconf/client/session.ts';
import {
  findCapability,
  type ModuleCapability,
  normaliseCapability,
  parseModuleCapability,
} from '../../netconf/hello.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import type { ModuleChoice } from '../../yang/schema.ts';
import type { SourceId } from '../../yang/source.ts';
import type { CapabilityOverride, MountSettings } from '../settings.ts';

export type Origin = 'device-advertised' | 'user-defined';

/** A module that a device has, by its own word or the user's. */
export interface AdvertisedModule extends ModuleChoice {
  readonly namespace: string;
  readonly origin: Origin;
  /** The revisions of its submodules, where the device says. */
  readonly submodules?: readonly SourceId[];
  /** The device did not name the module; its data showed that it has it. */
  readonly isProbed?: boolean;
}

/** What a device says that it has. */
export interface Discovery {
  /** The capabilities that are not modules. */
  readonly capabilities: readonly { readonly capability: string; readonly origin: Origin }[];
  /** One module for each name, sorted. Submodules may be among them, since the monitoring list does not tell them apart. */
  readonly modules: readonly AdvertisedModule[];
  /** Whether the device has `get-schema`. */
  readonly servesSchemas: boolean;
}

/** Merges what the hello, the YANG library and the monitoring list say, since each leaves something out. */
export async function discover(
  session: Session,
  hello: readonly string[],
  settings: Pick<MountSettings, 'moduleCapabilities' | 'otherCapabilities' | 'isSchemaless'>,
  mayGet = true,
): Promise<Discovery> {
  const { moduleCapabilities, otherCapabilities } = settings;
  const parsed = hello.map(parseModuleCapability);
  const capabilities = otherThanModules(
    hello.filter((_, index) => !parsed[index]),
    otherCapabilities,
  );
  if (settings.isSchemaless) return { capabilities, modules: [], servesSchemas: false };
  const inHello = parsed.filter((module) => module !== undefined);
  const userDefined = written(moduleCapabilities).flatMap((capability) => parseModuleCapability(capability) ?? []);
  const mentions = (namespace: string): boolean =>
    [...hello, ...written(moduleCapabilities)].some((capability) => capability.includes(namespace));
  const hasLibrary = findCapability(hello, 'yang-library') !== undefined || mentions(LIBRARY_NAMESPACE);
  const library = hasLibrary && mayGet ? await readLibrary(session) : [];
  const servesSchemas =
    mentions(MONITORING_NAMESPACE) || library.some(({ namespace }) => namespace === MONITORING_NAMESPACE);
  const listed = servesSchemas && mayGet ? await readSchemaList(session) : [];

  const modules = new Map<string, AdvertisedModule>();
  // Each source overrides those before it, and within one the newest revision wins.
  const add = (source: readonly AdvertisedModule[]): void => {
    const rank = ({ importOnly, revision }: AdvertisedModule): string => `${importOnly ? 0 : 1}${revision}`;
    for (const module of source.toSorted((a, b) => rank(a).localeCompare(rank(b)))) {
      const revision = module.revision || modules.get(module.name)?.revision;
      modules.set(module.name, revision && !module.revision ? { ...module, revision } : module);
    }
  };
  const offered = capabilities.map(({ capability }) => capability);
  if (!moduleCapabilities.override) {
    add(
      inHello
        .flatMap(({ deviations }) => deviations)
        .map((name) => ({ name, revision: '', namespace: '', origin: 'device-advertised' })),
    );
    add(listed);
    add(inHello.map((module) => advertised(module, 'device-advertised')));
    add(library);
  }
  // Someone who names a module by hand seldom means to switch its features off.
  add(
    userDefined.map((module) =>
      advertised({ ...module, features: module.features?.length ? module.features : undefined }, 'user-defined'),
    ),
  );

  const found = [...modules.values()].map((module) => withImpliedFeatures(module, offered));
  return { capabilities, modules: found.sort((a, b) => a.name.localeCompare(b.name)), servesSchemas };
}

/** The features that stand for the capability of the same name (RFC 6241 appendix C, RFC 8526 §4), by module. */
const IMPLIED_FEATURES: ReadonlyMap<string, readonly string[]> = new Map([
  [
    'ietf-netconf',
    ['writable-running', 'candidate', 'confirmed-commit', 'rollback-on-error', 'validate', 'startup', 'url', 'xpath'],
  ],
  ['ietf-netconf-nmda', ['with-defaults']],
]);

/** Many devices announce the capabilities, and leave the same facts out of the module's features. */
function withImpliedFeatures(module: AdvertisedModule, capabilities: readonly string[]): AdvertisedModule {
  const implied = IMPLIED_FEATURES.get(module.name)?.filter((name) => findCapability(capabilities, name));
  return implied && module.features ? { ...module, features: [...new Set([...module.features, ...implied])] } : module;
}

function otherThanModules(advertised: readonly string[], own: CapabilityOverride): Discovery['capabilities'] {
  const others = new Map<string, Origin>();
  for (const capability of own.override ? [] : advertised) others.set(capability, 'device-advertised');
  for (const capability of written(own)) others.set(capability, 'user-defined');
  return [...others].map(([capability, origin]) => ({ capability, origin }));
}

/** The text of a module, or undefined if the device refuses it (RFC 6022 §3.1). */
export async function downloadSchema(session: Session, { name, revision }: SourceId): Promise<string | undefined> {
  const parts = allAt(await ask(session, getSchema(name, revision || undefined)), 'data');
  return parts.length > 0 ? parts.map(ownText).join('').trimStart() : undefined;
}

function written({ capabilities }: CapabilityOverride): string[] {
  return capabilities.map(normaliseCapability);
}

function advertised({ name, revision, namespace, features }: ModuleCapability, origin: Origin): AdvertisedModule {
  return { name, revision, namespace, features, origin };
}

async function readLibrary(session: Session): Promise<AdvertisedModule[]> {
  // Asked one at a time: a device with the older revision may refuse a filter that names the newer tree.
  const state = await ask(session, get(`<modules-state xmlns="${LIBRARY_NAMESPACE}"/>`));
  let entries = allAt(state, 'modules-state', 'module');
  if (entries.length === 0) {
    const library = await ask(session, get(`<yang-library xmlns="${LIBRARY_NAMESPACE}"/>`));
    entries = allAt(library, 'yang-library', 'module-set').flatMap((set) =>
      childElements(set).filter(({ name }) => name.endsWith('module')),
    );
  }
  return entries.map((entry) => ({
    ...idOf(entry, 'name', 'revision'),
    namespace: childText(entry, 'namespace') ?? '',
    features: childElements(entry, 'feature').map((feature) => ownText(feature).trim()),
    importOnly: entry.name === 'import-only-module' || childText(entry, 'conformance-type') === 'import',
    submodules: childElements(entry, 'submodule').map((submodule) => idOf(submodule, 'name', 'revision')),
    origin: 'device-advertised',
  }));
}

async function readSchemaList(session: Session): Promise<AdvertisedModule[]> {
  const data = await ask(session, get(`<netconf-state xmlns="${MONITORING_NAMESPACE}"><schemas/></netconf-state>`));
  return allAt(data, 'netconf-state', 'schemas', 'schema')
    .filter((entry) => /^([\w.-]+:)?yang$/i.test(childText(entry, 'format') ?? ''))
    .map((entry) => ({
      ...idOf(entry, 'identifier', 'version'),
      namespace: childText(entry, 'namespace') ?? '',
      origin: 'device-advertised',
    }));
}

/** A reply that comes in parts has the same ancestors once in each. */
function allAt(reply: XmlElement | undefined, ...names: string[]): XmlElement[] {
  return names.reduce((found, name) => found.flatMap((parent) => childElements(parent, name)), reply ? [reply] : []);
}

function idOf(entry: XmlElement, name: string, revision: string): SourceId {
  return { name: childText(entry, name) ?? '', revision: childText(entry, revision) ?? '' };
}

/** The elements of the reply, as the children of one element; undefined if the device refuses. */
export async function ask(session: SideSession, operation: Operation): Promise<XmlElement | undefined> {
  const content = new ElementBuilder();
  return (await isAnswered(session, operation, content)) ? elementOf('', '', content.elements) : undefined;
}

/** A refusal or a broken reply costs only this answer; losing the session or timing out fails the connection. */
export async function isAnswered(session: SideSession, operation: Operation, content: XmlHandler): Promise<boolean> {
  try {
    await session.call(operation, { content });
    return true;
  } catch (error) {
    if (!(error instanceof RpcError) || (error instanceof Unanswered && (!session.isOpen || error.circumstance)))
      throw error;
    return false;
  }
}
