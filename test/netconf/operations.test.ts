import { expect, it } from 'vitest';
import * as operations from '../../src/netconf/client/operations.ts';

const BASE = 'urn:ietf:params:xml:ns:netconf:base:1.0';
const MONITORING = 'urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring';

// The shapes are those of RFC 6241 §7 and §8, RFC 6022 §3.1 and RFC 5277 §2.1.1.
it.each([
  ['<lock><target><running/></target></lock>', 'write', operations.LOCK.running],
  ['<validate><source><candidate/></source></validate>', 'write', operations.VALIDATE_CANDIDATE],
  ['<commit><confirmed/><confirm-timeout>120</confirm-timeout></commit>', 'write', operations.confirmedCommit(120)],
  ['<kill-session><session-id>4</session-id></kill-session>', 'write', operations.killSession(4)],
  [
    '<copy-config><target><startup/></target><source><running/></source></copy-config>',
    'write',
    operations.SAVE_TO_STARTUP,
  ],
  [
    `<get-schema xmlns="${MONITORING}"><identifier>foo</identifier><format>yang</format></get-schema>`,
    'read',
    operations.getSchema('foo', undefined),
  ],
  [
    '<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><stream>A</stream><filter/><startTime>T</startTime></create-subscription>',
    'subscribe',
    operations.createSubscription({ stream: 'A', filter: '<filter/>', startTime: 'T' }),
  ],
])('writes %s as a %s', (xml, effect, operation) => expect(operation).toMatchObject({ xml, effect }));

it("keeps a user's or a device's text as text", () => {
  expect(operations.createSubscription({ stream: '</stream>&\u0001' }).xml).toContain(
    '<stream>&lt;/stream&gt;&amp;\uFFFD</stream>',
  );
});

it.each([
  ['get-config', BASE, 'read'],
  ['get-schema', MONITORING, 'read'],
  ['get-config', 'urn:vendor', 'write'],
  ['get-and-clear-counters', 'urn:vendor', 'write'],
  ['validate', BASE, 'write'],
])("takes a user's %s in %s for a %s", (name, namespace, effect) => {
  expect(operations.userOperation({ name, namespace }, '').effect).toBe(effect);
});
