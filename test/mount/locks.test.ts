import { describe, expect, it } from 'vitest';
import { RpcError } from '../../src/data/errors.ts';
import { elementOf } from '../../src/data/xml/element.ts';
import { Locks } from '../../src/mount/transaction/locks.ts';
import { NETCONF } from '../support/device.ts';

describe('after taking a device over from an owner whose session was 7', () => {
  /** The `kill-session`s that are sent when the first attempt to lock finds `holder` in the way. */
  async function killsAgainst(holder) {
    const info = [elementOf('session-id', NETCONF, [String(holder)])];
    const sent = [];
    const call = async ({ xml }) => {
      if (sent.push(xml) === 1) throw new RpcError([{ type: 'protocol', tag: 'lock-denied', message: 'held', info }]);
    };
    await new Locks({ call }, ['running'], { candidateIsDirty: false, orphan: 7 }).take();
    return sent.filter((xml) => xml.startsWith('<kill-session'));
  }

  it('that session is killed if it holds the lock', async () => {
    expect(await killsAgainst(7)).toEqual(['<kill-session><session-id>7</session-id></kill-session>']);
  });

  it('no session is killed if another holds the lock, since the id may be reused by now', async () => {
    expect(await killsAgainst(8)).toEqual([]);
  });
});
