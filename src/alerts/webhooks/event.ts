import { newId } from '../../history/ids.ts';
import type { Labelled } from '../../inventory/listing.ts';

/** The kinds that a webhook chooses among. */
export const EVENT_KINDS = ['connection', 'port', 'controller', 'change', 'drift', 'rollout', 'notification'] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

/** An event as it is queued, before it is given a webhook's format. */
export interface WebhookEvent {
  /** The same in each attempt to deliver the event. */
  readonly id: string;
  readonly kind: EventKind | 'gap' | 'test';
  readonly time: string;
  readonly node?: string | undefined;
  readonly labels?: Readonly<Record<string, string>> | undefined;
  /** One line for a person. */
  readonly summary: string;
  /** What tells the event's subject from the node's others of that kind, such as a port's name. */
  readonly subject?: Readonly<Record<string, string>> | undefined;
  /** Set if the subject has a state that lasts: whether that state is a fault. */
  readonly isFault?: boolean | undefined;
  readonly details?: object | undefined;
}

/** Gives an event to the webhooks that want its kind and select one of `nodes`. Resolves to whether it is on disk. */
export type Publish = (
  event: WebhookEvent,
  kind: EventKind,
  nodes: readonly (Labelled | undefined)[],
) => Promise<boolean>;

/** The most characters of a notification or of a change's data that an event carries. */
export const MAX_CONTENT_LENGTH = 32_000;

export function newEvent(content: Omit<WebhookEvent, 'id' | 'time'>): WebhookEvent {
  return { id: newId(), time: new Date().toISOString(), ...content };
}

export function aboutNode(node: string, known: Labelled | undefined): Pick<WebhookEvent, 'node' | 'labels'> {
  return { node, labels: Object.fromEntries(known?.labels ?? []) };
}
