import type { WebhookEvent } from './event.ts';
import type { WebhookFormat } from './settings.ts';

/** The content of one request. */
export interface Message {
  readonly id: string;
  readonly type: string;
  readonly body: string;
}

/** Alertmanager resolves an alert that has not been repeated for this long. */
const ALERT_MILLIS = 300_000;

const ALERTS: Readonly<Record<WebhookEvent['kind'], readonly [name: string, severity: string]>> = {
  connection: ['OfgateNodeDisconnected', 'critical'],
  controller: ['OfgateControllerDown', 'critical'],
  port: ['OfgatePortDown', 'warning'],
  drift: ['OfgateNodeDrifted', 'warning'],
  gap: ['OfgateEventsLost', 'warning'],
  change: ['OfgateChange', 'info'],
  rollout: ['OfgateRollout', 'info'],
  notification: ['OfgateNotification', 'info'],
  test: ['OfgateTest', 'info'],
};

export function messageOfEvent(event: WebhookEvent, format: WebhookFormat): Message {
  const { id } = event;
  if (format === 'alertmanager') return messageOfAlerts(id, [event]);
  return format === 'slack'
    ? { id, type: 'application/json', body: JSON.stringify(slackMessage(event)) }
    : { id, type: 'application/cloudevents+json', body: JSON.stringify(cloudEvent(event)) };
}

/** For Alertmanager's `POST /api/v2/alerts`. */
export function messageOfAlerts(id: string, events: readonly WebhookEvent[]): Message {
  return { id, type: 'application/json', body: JSON.stringify(events.map(alert)) };
}

/** CloudEvents 1.0, in the structured mode of its JSON format. */
function cloudEvent({ id, kind, time, node, labels, summary, subject, details }: WebhookEvent): object {
  return {
    specversion: '1.0',
    id,
    source: node === undefined ? '/ofgate' : `/ofgate/nodes/${encodeURIComponent(node)}`,
    type: `ofgate.${kind}`,
    subject: Object.values(subject ?? {}).join('/') || undefined,
    time,
    datacontenttype: 'application/json',
    data: { summary, node, labels, ...subject, ...details },
  };
}

function alert({ kind, time, node, labels = {}, summary, subject, isFault }: WebhookEvent): object {
  const [alertname, severity] = ALERTS[kind];
  const ofNode = Object.entries(labels).map(([name, value]) => [`label_${name}`, value] as const);
  // Prometheus allows fewer characters in the name of a label, and takes an empty value for no label.
  const named = [...ofNode, ...Object.entries(subject ?? {})].flatMap(([name, value]) =>
    value === '' ? [] : [[name.replace(/\W/g, '_'), value]],
  );
  const lastsUntil = Math.max(Date.now(), Date.parse(time)) + ALERT_MILLIS;
  return {
    labels: { ...Object.fromEntries(named), alertname, severity, node },
    annotations: { summary },
    startsAt: time,
    endsAt: isFault === false ? time : new Date(lastsUntil).toISOString(),
  };
}

/** A device's text must not become a link or a mention, which Slack writes in angle brackets. */
function slackMessage({ summary }: WebhookEvent): object {
  return { text: summary.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;'), mrkdwn: false };
}
