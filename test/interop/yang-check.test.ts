import { expect, it } from 'vitest';
import { execute } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';
import { FAULTY, NEIGHBOURS, SOUND, textOfCase } from '../yang/check-cases.ts';

async function acceptedByYanglint(bodies) {
  const accepted = [];
  for (const body of bodies) {
    const cwd = scratch({ ...NEIGHBOURS, 'm.yang': textOfCase(body) });
    if ((await execute('yanglint', ['-i', '-i', 'm.yang'], { cwd })).code === 0) accepted.push(body);
  }
  return accepted;
}

it('has yanglint refuse each module that the check must refuse', async () => {
  expect(await acceptedByYanglint(FAULTY.map(([body]) => body))).toEqual([]);
});

it('has yanglint accept each module that the check must accept', async () => {
  expect(await acceptedByYanglint(SOUND)).toEqual(SOUND);
});
