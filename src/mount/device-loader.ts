import { getConfig } from '../netconf/client/operations.ts';
import { findCapability } from '../netconf/hello.ts';
import type { Log } from '../runtime/log.ts';
import { Backlog } from './backlog.ts';
import type { Connection } from './connection/connect.ts';
import { MountedDevice } from './device.ts';
import type { ProbeResult } from './profiles/of-config-modules.ts';
import type { Profile } from './profiles/profile.ts';
import { profileNamed, quirksOf, recognise } from './profiles/profiles.ts';
import type { RecoveryState } from './recovery.ts';
import { type AdvertisedModule, ask, type Discovery, discover, downloadSchema } from './schema/discovery.ts';
import type { Download } from './schema/downloads.ts';
import { probeNamespace } from './schema/namespace-probe.ts';
import { needsProbe, probe } from './schema/probe.ts';
import type { LoadedSchema, Schemas } from './schema/schemas.ts';
import type { MountSettings } from './settings.ts';
import { DeviceWriteQueue } from './transaction/write-queue.ts';

export interface DeviceLoaderContext {
  readonly schemas: Schemas;
  readonly recovery: RecoveryState;
  readonly log: Log;
}

/** A device with its schema and its profile. */
export interface LoadedDevice {
  readonly device: MountedDevice;
  readonly discovery: Discovery;
  readonly modules: LoadedSchema;
  readonly profile: Profile;
}

/** How long a device has to show an edit, where its node asks for that and its profile gives no time. */
const VERIFY_MILLIS = 1000;

/** Finds the schema and the profile for one session, at first and whenever other modules may have turned up. */
export class DeviceLoader {
  readonly writes: DeviceWriteQueue;
  private readonly backlog = new Backlog();
  private discovery: Discovery | undefined;
  private probed: ProbeResult | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly settings: MountSettings,
    private readonly context: DeviceLoaderContext,
    private readonly signal: AbortSignal,
  ) {
    this.writes = new DeviceWriteQueue(context.recovery);
  }

  async load(): Promise<LoadedDevice> {
    const { settings, writes, backlog } = this;
    const { session, hello } = this.connection;
    const { recovery, log } = this.context;
    const { isSchemaless } = settings;
    const chosen = profileNamed(settings.profile);
    this.discovery ??= await discover(session, hello.capabilities, settings, chosen?.whyNoGet === undefined);
    const { discovery } = this;
    const capabilities = discovery.capabilities.map(({ capability }) => capability);
    let modules = await this.loadSchema(discovery.modules);
    const isProbed = !isSchemaless && !settings.moduleCapabilities.override && needsProbe(modules, capabilities);
    if (isProbed) this.probed ??= await probe(session, hello.capabilities, chosen?.namespace);
    const probed = isProbed ? this.probed : undefined;
    if (probed?.modules.length) {
      const named = discovery.modules.filter(({ name }) => !probed.modules.some((module) => module.name === name));
      modules = await this.loadSchema([...named, ...probed.modules]);
    }
    const { schema } = modules;
    const has = (name: string): boolean => findCapability(capabilities, name) !== undefined;
    const profile = {
      ...(settings.verifiesWrites && { readBackMillis: VERIFY_MILLIS }),
      ...(chosen ?? recognise({ schema, hello: hello.capabilities, probed, has })),
      ...quirksOf(hello.capabilities),
    };
    const whyNoGet = profile.whyNoGet?.(await ask(session, getConfig()));
    if (profile.sharedNamespace && !isSchemaless)
      profile.sharedNamespace = await probeNamespace(session, profile.sharedNamespace, schema);
    const device = new MountedDevice(schema, {
      session,
      capabilities,
      settings,
      profile,
      recovery,
      log,
      writes,
      backlog,
      isSchemaless,
      whyNoGet,
    });
    return { device, discovery, modules, profile };
  }

  private loadSchema(modules: readonly AdvertisedModule[]): Promise<LoadedSchema> {
    const { settings, signal } = this;
    const { session, hello } = this.connection;
    const unsafe = quirksOf(hello.capabilities)?.unsafeDownloads ?? [];
    const download: Download = async (id) => (unsafe.includes(id.name) ? undefined : downloadSchema(session, id));
    return this.context.schemas.load({
      modules,
      download: this.discovery?.servesSchemas ? download : undefined,
      folder: settings.schemaDirectory,
      library: settings.library,
      signal,
    });
  }
}
