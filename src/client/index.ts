export type { Group, OwnTokens, TokenSettings, User, UserGrant } from './access.ts';
export type { Device, EventOptions } from './device.ts';
export { NotConnectedError, RestconfError, type RestconfErrorDetail, UnreachableError } from './errors.ts';
export type { FollowOptions } from './event-stream.ts';
export type { Changes, Events, Gap, Notification } from './events.ts';
export {
  ApplyError,
  type ApplyInput,
  type ApplyOptions,
  type ApplyResult,
  type FleetReadInput,
  type FleetReadResult,
  type ListedNode,
  type ListNodesInput,
  type Preview,
  type ReconnectInput,
  type ReconnectResult,
  type SkippedNode,
  type TestLoginInput,
  type TestLoginOutput,
} from './fleet.ts';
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
export type {
  DeleteSnapshotInput,
  DiffInput,
  DiffOutput,
  DriftInput,
  DriftResult,
  HistoryInput,
  ListedSnapshot,
  ListSnapshotsInput,
  RecordedChange,
  RestoreInput,
  RevertInput,
  Schedule,
  SnapshotInput,
  SnapshotOutput,
  Version,
  VersionsInput,
} from './history.ts';
export type { Annotated, Config, DeviceModel, Part } from './model.ts';
export type { Credential, JumpHost, Metric, NamedEntries, Webhook, WebhookTest } from './named-entries.ts';
export { changesStream, mountPath, nodePath, nodeStream, segmentOf, TOPOLOGY_PATH } from './paths.ts';
export type { RawReadOptions, RawResource, RawWrite } from './raw-resource.ts';
export type { PartialReadOptions, ReadOptions, Resource } from './resource.ts';
export type {
  AbortOptions,
  Rollout,
  RolloutInput,
  RolloutPreview,
  RolloutProgress,
  RolloutSummary,
  Rollouts,
  StartedRollout,
} from './rollouts.ts';
export type { Grant, Identity, LoginMethods, Role, Session, SsoMethod } from './session.ts';
export type { NodeStatus, WaitOptions } from './status.ts';
export {
  type CallOptions,
  type GatewayOptions,
  type HttpTransport,
  isGatewayUrl,
  type RequestOptions,
  type TextReply,
} from './transport.ts';
