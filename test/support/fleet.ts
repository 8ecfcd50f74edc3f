import { SWITCH } from './device.ts';

export const APPLY = '/rests/operations/ofgate:apply';
export const READ = '/rests/operations/ofgate:read';
export const RATE = '/capable-switch/resources/queue=voice/properties/max-rate';

export const setRate = (rate) => ({
  'edit-id': 'rate',
  operation: 'replace',
  target: RATE,
  value: { 'max-rate': rate },
});

/** A queue on a port that does not exist fits the model, so only a device can refuse it. */
export const DANGLING = {
  operation: 'create',
  target: '/capable-switch/resources/queue=stray',
  value: { queue: [{ 'resource-id': 'stray', id: 9, port: 'nowhere' }] },
};

/** The reply, with the results by node and their statuses in order. */
export async function apply(gateway, change, more = {}, headers = {}) {
  const reply = await gateway.send('POST', APPLY, { input: { change, ...more } }, headers);
  const { ok, result = [] } = reply.json?.['ofgate:output'] ?? {};
  const of = Object.fromEntries(result.map((entry) => [entry.node, entry]));
  return { ...reply, ok, of, statuses: result.map(({ status }) => status) };
}

/** Lets a device's confirmed commit pass, and holds the commit that confirms it. */
export function holdConfirmation(device) {
  const held = device.hold('commit');
  device.on('commit', (rpc) => rpc.forward(), 1);
  return held;
}

export const messagesOf = (result) => result.errors.error.map((error) => error['error-message']).join('\n');

export const rateOf = async (gateway, url) =>
  Number(Object.values((await gateway.get(`${url}${RATE.replace('capable-switch', SWITCH)}`)).json)[0]);

/** For `hello`: takes capabilities out, by the start of their names. */
export const lacking =
  (...names) =>
  (xml) =>
    names.reduce(
      (rest, name) => rest.replace(new RegExp(`<capability>[^<]*capability:${name}[^<]*</capability>`, 'g'), ''),
      xml,
    );

export const WITH_STARTUP = (xml) =>
  xml.replace(
    '</capabilities>',
    '<capability>urn:ietf:params:netconf:capability:startup:1.0</capability></capabilities>',
  );
