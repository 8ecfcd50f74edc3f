import { describe, expect, it } from 'vitest';
import { refusalOf } from '../../src/stress/restconf-errors.ts';
import { runLoad } from '../../src/stress/run.ts';
import { parseTemplate } from '../../src/stress/template.ts';

const PLAN = { count: Number.POSITIVE_INFINITY, millis: Number.POSITIVE_INFINITY, concurrency: 1 };

/** On a clock of its own, where request number `index` takes `millisOf(index)`. */
function timed(plan, millisOf, failureOf = () => undefined) {
  let clock = 0;
  const send = async (index) => {
    clock += millisOf(index);
    return failureOf(index);
  };
  return runLoad({ send }, { ...PLAN, ...plan }, { now: () => clock });
}

describe('a run', () => {
  it('gives the rate and the percentiles', async () => {
    expect(await timed({ count: 100 }, (index) => index + 1)).toMatchObject({
      requests: 100,
      seconds: 5.05,
      perSecond: 19.8,
      latencyMillis: { min: 1, mean: 50.5, p50: 50, p90: 90, p99: 99, max: 100 },
    });
  });

  it('ends at the first of its bounds', async () => {
    const requests = async (count) => (await timed({ count, millis: 1000 }, () => 100)).requests;
    expect([await requests(4), await requests(50)]).toEqual([4, 10]);
  });

  it('counts errors by kind, and leaves them out of rate and latency', async () => {
    const failure = (index) =>
      index > 0 ? { kind: index > 1 ? 'b' : 'a', describe: () => `no\x1b\n${index}` } : undefined;
    expect(await timed({ count: 4 }, (index) => (index ? 300 : 100), failure)).toMatchObject({
      failed: 3,
      perSecond: 1,
      latencyMillis: { max: 100 },
      errors: [
        { kind: 'b', count: 2, example: 'no 2' },
        { kind: 'a', count: 1, example: 'no 1' },
      ],
    });
  });

  it('keeps that many requests under way, and awaits them when it is interrupted', async () => {
    const stop = new AbortController();
    const held = [];
    const send = () => new Promise((resolve) => held.push(resolve));
    const running = runLoad({ send }, { ...PLAN, concurrency: 5 }, { signal: stop.signal });
    stop.abort();
    for (const release of held) release();
    expect(await running).toMatchObject({ succeeded: 5, stoppedBy: 'it was interrupted' });
  });
});

it('fills placeholders, also straight after a brace of JSON', () => {
  const template = parseTemplate('{"a":{{n}}} {{7..8}} {{up|down|}}', 'body');
  expect([0, 1, 2].map(template)).toEqual(['{"a":1} 7 up', '{"a":2} 8 down', '{"a":3} 7 ']);
});

it.each([
  ['a\n{{x}}', 'body, line 2: a "{{" must start {{n}}, {{1..48}} or {{up|down}}'],
  ['{{n', 'body, line 1: a "{{" must start'],
  ['{{9..1}}', 'body, line 1: the range "9..1" must count upwards'],
])('refuses the placeholder in %j', (text, message) => {
  expect(() => parseTemplate(text, 'body')).toThrow(message);
});

it.each([
  [
    '{"errors":{"error":[{"error-tag":"x","error-message":"not hunter2"}]}}',
    '{"m:password":"hunter2"}',
    '400 x',
    'not ***',
  ],
  [
    '<e><error-tag>x</error-tag><error-message>&lt;hunter2</error-message></e>',
    '<password>hunter2</password>',
    '400 x',
    '<***',
  ],
  ['<html>nginx</html>', '', '400', 'Bad Request'],
])('reads the refusal %s, less the secrets that were sent', (reply, sent, kind, message) => {
  const failure = refusalOf(400, reply, sent);
  expect([failure.kind, failure.describe()]).toEqual([kind, message]);
});
