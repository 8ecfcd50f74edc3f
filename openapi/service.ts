import type { MountNumbers } from '../src/compat/mount-numbers.ts';
import type { Caller } from '../src/data/caller.ts';
import { absentAt } from '../src/data/errors.ts';
import { dataOf } from '../src/data/json/syntax.ts';
import { encodePath, MOUNT_STEP } from '../src/data/path/path.ts';
import type { DataNode } from '../src/data/tree/tree.ts';
import { type Devices, NoSuchNode } from '../src/inventory/devices.ts';
import { nodePath } from '../src/inventory/model.ts';
import type { Topology } from '../src/inventory/topology.ts';
import { listNames, quote } from '../src/runtime/suggest.ts';
import { descendant, type Schema, type SchemaNode } from '../src/yang/schema.ts';
import type { OpenApiObject } from './components.ts';
import { render, type TemplateValues } from './document.ts';
import type { DescribedDatastore } from './paths.ts';
import { type DocumentScope, topModules } from './scope.ts';
import { TemplateCache } from './template-cache.ts';

/** The documents of the gateway and of its mounts. Each method's `mount` is a number or a node's id, or undefined. */
export class OpenApi {
  private readonly templates = new TemplateCache();
  private readonly own: DescribedDatastore;

  constructor(
    schema: Schema,
    private readonly topology: Pick<Topology, 'ids' | 'has' | 'summaryOf'>,
    private readonly devices: Devices,
    private readonly numbers: MountNumbers,
  ) {
    this.own = { schema, isMount: false, examples: ownExamples(schema) };
  }

  /** The connected mounts, as OpenDaylight lists them. */
  async mounts(caller: Caller): Promise<{ readonly instance: string; readonly id: string }[]> {
    return (await this.numbered(caller)).map(([id, number]) => ({
      instance: `${this.pathOf(id)}/`,
      id: String(number),
    }));
  }

  async document(
    mount: string | undefined,
    scope: DocumentScope,
    caller: Caller,
    { fixedPaths, ...shared }: { fixedPaths(): OpenApiObject } & Pick<TemplateValues, 'server' | 'securitySchemes'>,
  ): Promise<AsyncIterable<string>> {
    const { id, datastore } = await this.find(mount, caller);
    const template = await this.templates.of(datastore, scope);
    if (id === undefined)
      return render(template, { ...shared, title: 'ofgate', mountPath: '', id: '', fixedPaths: fixedPaths() });
    const path = this.pathOf(id);
    return render(template, {
      ...shared,
      title: id,
      mountPath: `${path}/${MOUNT_STEP}`,
      id: path.slice(path.lastIndexOf('=') + 1),
      fixedPaths: {},
    });
  }

  /** OpenDaylight's figures for paging, and the modules that there are. */
  async meta(mount: string | undefined, { offset, limit }: DocumentScope, caller: Caller): Promise<OpenApiObject> {
    const { schema } = (await this.find(mount, caller)).datastore;
    const [total, paged] = [schema.modules.size, topModules(schema).length];
    const figures = {
      totalModules: total,
      configModules: paged,
      nonConfigModules: total - paged,
      currentPage: limit ? Math.floor(offset / limit) + 1 : 1,
      totalPages: limit ? Math.ceil(paged / limit) : 1,
    };
    return {
      metadata: Object.fromEntries(Object.entries(figures).map(([name, figure]) => [name, String(figure)])),
      modules: [...schema.modules.values()]
        .filter(({ implemented }) => implemented)
        .map(({ name }) => name)
        .sort(),
    };
  }

  private async find(
    written: string | undefined,
    caller: Caller,
  ): Promise<{ readonly id?: string; readonly datastore: DescribedDatastore }> {
    if (written === undefined) return { datastore: this.own };
    const id = (await this.idNumbered(written, caller)) ?? written;
    try {
      return { id, datastore: { schema: this.devices.deviceFor(id, caller).schema, isMount: true } };
    } catch (error) {
      if (!(error instanceof NoSuchNode)) throw error;
    }
    const existing = (await this.numbered(caller)).map(([id, number]) => `${number} (${quote(id)})`);
    throw absentAt(
      [],
      `there is no mount ${quote(written)}; ${existing.length > 0 ? `there are ${listNames(existing)}` : 'no device is connected'}`,
    );
  }

  private async idNumbered(written: string, caller: Caller): Promise<string | undefined> {
    if (!/^[1-9]\d{0,8}$/.test(written)) return undefined;
    const id =
      (await this.numbers.idOf(Number(written))) ??
      (await this.numbered(caller)).find(([, number]) => number === Number(written))?.[0];
    return id !== undefined && this.topology.has(id) && !this.devices.directory.isHidden(id, caller) ? id : undefined;
  }

  private numbered(caller: Caller): Promise<[string, number][]> {
    const isDescribed = (id: string): boolean => {
      const summary = this.topology.summaryOf(id);
      return summary?.status === 'connected' && !summary.isSchemaless && !this.devices.directory.isHidden(id, caller);
    };
    return this.numbers.of(this.topology.ids.filter(isDescribed));
  }

  private pathOf(id: string): string {
    return `/${encodePath(nodePath(this.own.schema, id))}`;
  }
}

/**
 * Examples that cannot be generated: the model leaves a node's address and login optional, and knows neither the id of
 * the one topology nor any path on a device.
 */
function ownExamples(schema: Schema): Map<SchemaNode, DataNode> {
  const login = { username: 'admin', password: 'admin' };
  const device = { 'node-id': 'example', host: '127.0.0.1', port: 17830, 'login-password-unencrypted': login };
  const topology = { 'topology-id': 'topology-netconf', node: [device] };
  const removal = { operation: 'remove', target: '/capable-switch/resources/queue=example' };
  // No host has a name under .invalid (RFC 6761), and the selector keeps any real node's events from being queued.
  const webhook = { name: 'example', url: 'https://receiver.invalid/events', select: 'example=true' };
  const given: [string[], object][] = [
    [['network-topology'], { topology: [topology] }],
    [['network-topology', 'topology'], topology],
    [['network-topology', 'topology', 'node'], device],
    [['create-device', 'input'], device],
    [['read', 'input'], { node: ['*'], path: '/capable-switch/id' }],
    [['apply', 'input'], { change: [{ node: ['sw*'], edit: [removal] }], 'dry-run': true }],
    [
      ['start-rollout', 'input'],
      { change: [{ node: ['sw*'], edit: [removal] }], batch: ['1', '10%'], 'dry-run': true },
    ],
    [['webhooks'], { webhook: [webhook] }],
    [['webhooks', 'webhook'], webhook],
    [['test-webhook', 'input'], { name: 'my-webhook' }],
    [['netconf-node-fields-optional', 'topology'], { 'topology-id': topology['topology-id'] }],
  ];
  return new Map(
    given.map(([names, plain]) => {
      const node = descendant(schema.root, ...names);
      return [node, dataOf(schema, node, plain)];
    }),
  );
}
