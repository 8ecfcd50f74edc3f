import { findCapability } from '../netconf/hello.ts';
import type { Log } from '../runtime/log.ts';
import { Backlog } from './backlog.ts';
import type { Connection } from './connection/connect.ts';
import { Device } from './device.ts';
import type { Profile } from './profiles/profile.ts';
import { profileNamed, quirksOf, recognise } from './profiles/profiles.ts';
import type { RecoveryState } from './recovery.ts';
import { type AdvertisedModule, downloadSchema, type Inventory, takeInventory } from './schema/discovery.ts';
import type { Download } from './schema/downloads.ts';
import { type Findings, needsProbe, probe } from './schema/probe.ts';
import type { LoadedSchema, Schemas } from './schema/schemas.ts';
import type { MountSettings } from './settings.ts';
import { WriteQueue } from './transaction/write-queue.ts';

export interface BinderContext {
  readonly schemas: Schemas;
  readonly recovery: RecoveryState;
  readonly log: Log;
}

/** A session, seen through a schema and a profile. */
export interface Binding {
  readonly device: Device;
  readonly inventory: Inventory;
  readonly modules: LoadedSchema;
  readonly profile: Profile;
}

/** Makes a datastore of one session, and a new one whenever other modules are to be had. */
export class Binder {
  readonly writes: WriteQueue;
  private readonly backlog = new Backlog();
  private inventory: Inventory | undefined;
  private findings: Findings | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly settings: MountSettings,
    private readonly context: BinderContext,
    private readonly signal: AbortSignal,
  ) {
    this.writes = new WriteQueue(context.recovery);
  }

  async bind(): Promise<Binding> {
    const { settings, writes, backlog } = this;
    const { session, hello } = this.connection;
    const { recovery, log } = this.context;
    const { isSchemaless } = settings;
    const chosen = profileNamed(settings.profile);
    this.inventory ??= await takeInventory(session, hello.capabilities, settings);
    const { inventory } = this;
    const capabilities = inventory.capabilities.map(({ capability }) => capability);
    let modules = await this.load(inventory.modules);
    const isProbed = !isSchemaless && !settings.moduleCapabilities.override && needsProbe(modules, capabilities);
    if (isProbed) this.findings ??= await probe(session, hello.capabilities, chosen?.namespace);
    const findings = isProbed ? this.findings : undefined;
    if (findings?.modules.length) {
      const named = inventory.modules.filter(({ name }) => !findings.modules.some((module) => module.name === name));
      modules = await this.load([...named, ...findings.modules]);
    }
    const { schema } = modules;
    const has = (name: string): boolean => findCapability(capabilities, name) !== undefined;
    const profile = { ...(chosen ?? recognise({ schema, findings, has })), ...quirksOf(hello.capabilities) };
    const device = new Device(schema, {
      session,
      capabilities,
      settings,
      profile,
      recovery,
      log,
      writes,
      backlog,
      isSchemaless,
    });
    return { device, inventory, modules, profile };
  }

  private load(modules: readonly AdvertisedModule[]): Promise<LoadedSchema> {
    const { settings, signal } = this;
    const { session, hello } = this.connection;
    const unsafe = quirksOf(hello.capabilities)?.unsafeDownloads ?? [];
    const download: Download = async (id) => (unsafe.includes(id.name) ? undefined : downloadSchema(session, id));
    return this.context.schemas.load({
      modules,
      download: this.inventory?.servesSchemas ? download : undefined,
      folder: settings.schemaDirectory,
      library: settings.library,
      signal,
    });
  }
}
