import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { entriesIn, under } from '../../src/store/archive/archive.ts';
import { SupervisedArchive } from '../../src/store/archive/supervised.ts';
import { atEnd } from './scratch.ts';

export const put = (key, text = key) => ({ key, value: Buffer.from(text) });
export const remove = (key) => ({ key, value: undefined });
export const textAt = async (archive, key) => (await archive.get(key))?.toString();

export function archiveOn(backend, owner: string | Buffer = 'owner') {
  const archive = new SupervisedArchive(backend, async () => Buffer.from(owner), pino({ level: 'silent' }));
  atEnd(() => archive.close());
  return archive;
}

/** What every backend must do. `newBackend` gives one that is empty. */
export function archiveContract(newBackend) {
  describe.each(['just written', 'opened again'])('reading an archive that was %s', async (state) => {
    // In byte order, which a collation for people would not keep.
    const keys = ['k/', "k/'", 'k/-a', 'k/1', 'k/B', 'k/\\', 'k/_', 'k/a', 'k/a/b', 'k/ab', 'k/~'];
    const bytes = Buffer.from(Array.from({ length: 70_000 }, (_, index) => index % 256));
    const longest = 'x'.repeat(1900);
    const backend = await newBackend();
    let archive = archiveOn(backend);
    await archive.write([put('k/gone'), put('k/a', 'old'), put('k/B')]);
    await archive.size();
    await archive.write([...keys.toReversed().map((key) => put(key)), remove('k/gone'), put('k'), put('k0')]);
    await archive.write([{ key: 'bytes', value: bytes }, put('empty', ''), put(longest)], { isLazy: true });
    if (state === 'opened again') {
      await archive.close();
      archive = archiveOn(backend);
    }
    const keysIn = async (range, limit = 100) => (await archive.scan(range, limit)).map(({ key }) => key);

    it('gives every byte back', async () => expect((await archive.get('bytes')).equals(bytes)).toBe(true));
    it('keeps an empty value', async () => expect(await textAt(archive, 'empty')).toBe(''));
    it('keeps the longest key', async () => expect(await textAt(archive, longest)).toBe(longest));
    it('has no deleted key', async () => expect(await archive.get('k/gone')).toBeUndefined());
    it.each([
      ['empty', ''],
      ['too long', 'x'.repeat(5000)],
      ['not text', '\0'],
    ])('has no key that is %s', async (_, key) => expect(await archive.get(key)).toBeUndefined());

    it('scans in byte order', async () => {
      expect(await archive.scan(under('k/'), 100)).toEqual(keys.map((key) => put(key)));
    });

    it('takes the start of a range and leaves its end', async () => {
      expect(await keysIn({ from: 'k/B', to: 'k/a' })).toEqual(['k/B', 'k/\\', 'k/_']);
    });

    it('does the same in reverse', async () => {
      expect(await keysIn({ from: 'k/B', to: 'k/a', isReverse: true })).toEqual(['k/_', 'k/\\', 'k/B']);
    });

    it('finds the last key from a bound beyond it', async () => {
      expect(await keysIn({ ...under(''), isReverse: true }, 1)).toEqual([longest]);
    });

    it.each([false, true])('finds nothing between a key and itself (reverse: %s)', async (isReverse) => {
      expect(await keysIn({ from: 'k/a', to: 'k/a', isReverse })).toEqual([]);
    });

    it.each([false, true])('pages through a range (reverse: %s)', async (isReverse) => {
      const found = [];
      for await (const { key } of entriesIn(archive, { ...under('k/'), isReverse }, 2)) found.push(key);
      expect(found).toEqual(isReverse ? keys.toReversed() : keys);
    });

    it('leaves a value as it is during later reads', async () => {
      const [value, [entry]] = [await archive.get('k/a'), await archive.scan(under('k/a'), 1)];
      await Promise.all([archive.get('bytes'), archive.scan(under(''), 100)]);
      expect(`${value} ${entry.value}`).toBe('k/a k/a');
    });
  });

  describe('writing to an archive', async () => {
    const archive = archiveOn(await newBackend());

    it('makes the changes of one write in order', async () => {
      await archive.write([put('o/1'), remove('o/1'), remove('o/2'), put('o/2', 'a'), put('o/2', 'b')]);
      expect(await archive.scan(under('o/'), 9)).toEqual([put('o/2', 'b')]);
    });

    it('makes writes in the order of the calls', async () => {
      await Promise.all(
        Array.from({ length: 2000 }, (_, n) => archive.write([put('last', `${n}`)], { isLazy: n % 2 === 0 })),
      );
      expect(await textAt(archive, 'last')).toBe('1999');
    });

    it('makes none of a write with a bad key', async () => {
      await expect(archive.write([put('good'), put('a b')])).rejects.toThrow('visible ASCII');
      expect(await archive.get('good')).toBeUndefined();
    });

    it.each([
      ['the value that it has', put('c', 'now'), true],
      ['another value', put('c', 'before'), false],
      ['the absence of a key that exists', remove('c'), false],
      ['the absence of a key that is absent', remove('absent'), true],
      ['an empty value of a key that is absent', put('absent', ''), false],
    ])('answers a write that expects %s', async (name, expected, holds) => {
      await archive.write([put('c', 'now'), remove('result')]);
      expect(await archive.write([put('result', name)], { expected })).toBe(holds);
      expect(await textAt(archive, 'result')).toBe(holds ? name : undefined);
    });

    it('lets one of many create a key', async () => {
      const results = await Promise.all(
        [1, 2, 3].map((n) => archive.write([put('once', `${n}`)], { expected: remove('once') })),
      );
      expect(results).toEqual([true, false, false]);
    });

    it('has a size that follows writes and deletions', async () => {
      const keys = Array.from({ length: 15 }, (_, n) => `big/${n}`);
      const before = await archive.size();
      for (const key of [...keys, ...keys])
        await archive.write([{ key, value: Buffer.alloc(100_000) }], { isLazy: true });
      expect(((await archive.size()) - before) / 1_500_000).toBeCloseTo(1, 1);
      await archive.write(keys.map(remove));
      expect(await archive.size()).toBeLessThan(before + 20_000);
    });
  });

  describe('an archive that exists', async () => {
    const backend = await newBackend();
    const change = async (...changes) => {
      const archive = await backend.open(false);
      await archive.write(changes);
      await archive.close();
    };
    const refusalOf = async (archive) =>
      archive.write([put('a', 'later')]).catch(async (error) => {
        await archive.close();
        return error.message;
      });
    const first = archiveOn(backend);
    await first.write([put('a')]);

    it('shows a reader one moment, while a gateway writes', async () => {
      await first.write([put('moment', 'then')], { isLazy: true });
      const reader = await backend.open(true);
      await first.write([put('moment', 'now'), put('moment/2')]);
      await first.size();
      expect(await reader.scan(under('moment'), 9)).toEqual([put('moment', 'then')]);
      await reader.close();
    });

    it('records its format', async () => {
      expect(await textAt(first, 'meta/format')).toBe('1');
      await first.close();
    });

    it('is refused to a gateway with another key', async () => {
      expect(await refusalOf(archiveOn(backend, 'other'))).toContain('was written under another key');
    });

    it('is refused in a newer format, and left as it is', async () => {
      await change(put('meta/format', '2'));
      expect(await refusalOf(archiveOn(backend))).toContain('has format 2, from a newer ofgate');
      await change(put('meta/format', '1'));
      expect(await textAt(archiveOn(backend), 'a')).toBe('a');
    });
  });
}
