export type { Device, EventOptions } from './device.ts';
export { NotConnectedError, RestconfError, type RestconfErrorDetail, UnreachableError } from './errors.ts';
export type { FollowOptions } from './event-stream.ts';
export type { Changes, Events, Gap, Notification } from './events.ts';
export { ApplyError, type ApplyInput, type ApplyResult, type FleetReadInput, type FleetReadResult } from './fleet.ts';
export { Gateway, type NodeSettings } from './gateway.ts';
export type {
  Model as OfConfigModel,
  OfConfig as OfConfigOvs,
  OfConfig10,
  OfConfig11,
  OfConfig111,
  XdpdMgmt,
} from './generated/of-config.ts';
export type { Model as OfConfig2014Model, OfConfig as OfConfig2014 } from './generated/of-config-2014.ts';
export type { Annotated, Config, DeviceModel, Part } from './model.ts';
export type { PartialReadOptions, ReadOptions, Resource } from './resource.ts';
export type { NodeStatus, WaitOptions } from './status.ts';
export type { CallOptions, GatewayOptions } from './transport.ts';
