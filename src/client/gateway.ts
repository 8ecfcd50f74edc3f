import { Device } from './device.ts';
import { ApplyError, type ApplyInput, type ApplyResult, type FleetReadInput, type FleetReadResult } from './fleet.ts';
import type { Model as OfConfigModel } from './generated/of-config.ts';
import type { Config, DeviceModel } from './model.ts';
import { nodePath } from './paths.ts';
import type { NodeEntry } from './status.ts';
import { type CallOptions, type GatewayOptions, HttpTransport } from './transport.ts';

type Unprefixed<T> = {
  [Name in keyof T as Name extends `netconf-node-topology:${infer Bare}` ? Bare : Exclude<Name, 'node-id'>]: T[Name];
};

/** The leaves of a node, with no prefix on those of `netconf-node-topology`. */
export type NodeSettings = Unprefixed<Config<NodeEntry>>;

/** The client of a running gateway. No connection is held, so there is nothing to close. */
export class Gateway {
  readonly #transport: HttpTransport;

  constructor(options: GatewayOptions) {
    this.#transport = new HttpTransport(options);
  }

  /** A handle for a node that is mounted already. Nothing is sent until the handle is used. */
  device<M extends DeviceModel = OfConfigModel>(id: string): Device<M> {
    return new Device<M>(this.#transport, id, []);
  }

  /** Creates or replaces a node. Resolves once the node is stored, which is before the device is connected. */
  async mount<M extends DeviceModel = OfConfigModel>(
    id: string,
    settings: NodeSettings,
    options?: CallOptions,
  ): Promise<Device<M>> {
    await this.#transport.json('PUT', `data/${nodePath(id)}`, { node: [{ ...settings, 'node-id': id }] }, options);
    return this.device<M>(id);
  }

  /** `ofgate:read`: one entry for each node, with its `data` or its `errors`. */
  async read(input: FleetReadInput, options?: CallOptions): Promise<readonly FleetReadResult[]> {
    type Output = { readonly result: readonly FleetReadResult[] };
    return (await this.#transport.member<Output>('POST', 'operations/ofgate:read', { input }, options))?.result ?? [];
  }

  /** `ofgate:apply`. Rejects with an `ApplyError` unless the change was made everywhere, or the dry run passed. */
  async apply(input: ApplyInput, options?: CallOptions): Promise<readonly ApplyResult[]> {
    type Output = { readonly ok: boolean; readonly result: readonly ApplyResult[] };
    const output = await this.#transport.member<Output>('POST', 'operations/ofgate:apply', { input }, options);
    if (!output?.ok) throw new ApplyError(output?.result ?? []);
    return output.result;
  }
}
