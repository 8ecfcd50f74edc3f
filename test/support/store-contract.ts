import { describe, expect, it } from 'vitest';
import { atEnd } from './gateway.ts';

/** What every `Store` must do. */
export function storeContract(open) {
  const set = (key, value?) => ({ key, value });
  const opened = async () => {
    const store = await open();
    atEnd(() => store.close());
    return store;
  };
  describe('as a store', () => {
    it('commits all or nothing, by compare-and-set, and tells watchers of what it committed', async () => {
      const store = await opened();
      const seen = [];
      store.watch('a/', ({ key, value }) => seen.push(`${key}=${value}`));
      expect(
        await store.commit([set('a/2', 'y'), set('a/1', 'é'), set('b', 'z')], [{ key: 'a/1', revision: undefined }]),
      ).toBe(true);
      const first = await store.get('a/1');
      expect(await store.commit([set('a/1', 'é')], [first])).toBe(true);
      expect(await store.commit([set('a/2')], [first])).toBe(false);
      await expect(store.commit([set('a/2'), set('k'.repeat(5000), 'v')], [])).rejects.toThrow();
      expect((await store.list('a/')).map(({ key }) => key)).toEqual(['a/1', 'a/2']);
      await store.commit([set('a/2')], []);
      expect([seen, await store.get('a/2')]).toEqual([['a/2=y', 'a/1=é', 'a/1=é', 'a/2=undefined'], undefined]);
    });

    it('lets one of many racing writers win', async () => {
      const store = await opened();
      const results = await Promise.all(
        Array.from({ length: 20 }, (_, index) =>
          store.commit([set('race', String(index))], [{ key: 'race', revision: undefined }]),
        ),
      );
      expect([results.filter(Boolean).length, (await store.get('race')).value]).toEqual([
        1,
        String(results.indexOf(true)),
      ]);
    });

    it('takes a thousand keys at once, or none of them', async () => {
      const store = await opened();
      const keys = Array.from({ length: 1000 }, (_, index) => `many/${index}`);
      const writeAll = () =>
        store.commit(
          keys.map((key) => set(key, 'v')),
          keys.map((key) => ({ key, revision: undefined })),
        );
      await store.commit([set('many/777', 'taken')], []);
      expect([await writeAll(), (await store.list('many/')).length]).toEqual([false, 1]);
      await store.commit([set('many/777')], []);
      expect([await writeAll(), (await store.list('many/')).length]).toEqual([true, 1000]);
    });
  });
}
