import { mounted } from './device.ts';
import { moduleText } from './schema.ts';
import { scratchForEachFile } from './scratch.ts';

export const QUICK = { 'min-backoff-millis': 10, 'max-backoff-millis': 20 };

const alarmsModule = scratchForEachFile({
  'a.yang': moduleText(
    'a',
    `revision 2026-01-01; identity kind; identity fire { base kind; }
     notification alarm { leaf n { type uint32; } leaf big { type uint64; } leaf-list tag { type string; } leaf kind { type identityref { base kind; } } }
     list fan { key id; leaf id { type uint8; } notification stalled { leaf rpm { type int16; } } }`,
  ),
});

/** A mounted device whose `alarm(n)` sends a notification, and whose `send` sends any XML to its last subscriber. */
export async function notifier(gateway, options = {}) {
  const device = await mounted(gateway, { yang: alarmsModule(), ...options }, QUICK);
  const subscriptions = [];
  device.on('create-subscription', (rpc) => subscriptions.push(rpc) && rpc.forward());
  return Object.assign(device, {
    subscriptions,
    stream: (encoding = 'json', query = '') => `${gateway.url}/rests/streams/${encoding}/node=${device.id}${query}`,
    alarm: (n, more = {}) => device.server.events.publish('alarm', () => ({ n, ...more })),
    send: (content, time = '2026-01-01T00:00:00Z') =>
      subscriptions
        .at(-1)
        .send(
          `<?xml version="1.0"?>\n<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">\n <eventTime>${time}</eventTime>\n ${content}\n</notification>`,
        ),
  });
}

/** The numbers of the alarms among the events, with "gap" for each gap. */
export const alarmsIn = (texts) =>
  texts.flatMap((text) =>
    /ofgate:gap|<gap /.test(text) ? ['gap'] : (/(?:"n":|<n>)(\d+)/.exec(text)?.slice(1).map(Number) ?? []),
  );
