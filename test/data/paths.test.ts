import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  formatJsonIdentifier,
  formatXmlIdentifier,
  mountedIdentifierOf,
  parseIdentifier,
  parseIdentifierSteps,
} from '../../src/data/path/instance-identifier.ts';
import { keyLeavesOf, splitAtMount } from '../../src/data/path/path.ts';
import { resolveIdentifier } from '../../src/data/path/resolve-identifier.ts';
import { formatUrlPath, isMountSegment, parsePath, splitPath } from '../../src/data/path/url.ts';
import { isMountStep, resolveSteps } from '../../src/data/path/written-path.ts';
import { formatChangeName, parseChangeName } from '../../src/streams/changes/change-names.ts';
import { TEXT } from '../../src/yang/schema.ts';
import { compile, SEEDED } from '../support/schema.ts';

const schema = await compile({
  a: `container top {
        list pair { key "x y"; leaf x { type string; } leaf y { type string; }
          list inner { key id; leaf id { type string; } leaf-list tag { type string; } } } }`,
  b: 'import a { prefix a; } augment /a:top/a:pair { container more { leaf-list word { type string; } } }',
});
const RFC_8040 = { keysAreSegments: false, missingKey: 'missing-attribute' };
const OPTIONS = { datastore: 'CONFIGURATION', scope: 'BASE', isJson: false };

const pathOf = (names, texts) => {
  const left = [...texts];
  let node = schema.root;
  return names.map((name) => {
    [node] = node.named.get(name);
    const keys = keyLeavesOf(node).map(() => ({ text: left.shift(), type: TEXT }));
    return keys.length > 0 ? { node, keys } : { node };
  });
};
const plain = (path) => path?.map(({ node, keys }) => [node.name, keys?.map(({ text }) => text)]);

const anyKey = fc.string({ unit: fc.constantFrom(...`ab7 /,=%:[]'"()*!?#&é😀`), maxLength: 6 });
// An XPath literal cannot hold both kinds of quote.
const quotableKey = anyKey.filter((text) => !(text.includes("'") && text.includes('"')));
const paths = (key) =>
  fc
    .tuple(
      fc.constantFrom(['top', 'pair', 'inner', 'tag'], ['top', 'pair', 'more', 'word']),
      fc.integer({ min: 1, max: 4 }),
      fc.array(key, { minLength: 4, maxLength: 4 }),
    )
    .map(([names, length, texts]) => pathOf(names.slice(0, length), texts));
const mountedPaths = (key) => fc.record({ mountPoint: fc.option(paths(key), { nil: undefined }), path: paths(key) });

function readsBack(key, write, read) {
  fc.assert(
    fc.property(mountedPaths(key), (given) => {
      const [mountPoint, path] = read(write(given));
      expect(plain(mountPoint)).toEqual(plain(given.mountPoint));
      expect(plain(path)).toEqual(plain(given.path));
    }),
    SEEDED,
  );
}
const resolved = (steps) => {
  const { toMount, rest } = splitAtMount(steps, (step) => isMountStep(step));
  return [toMount, rest].map((part) => part && resolveSteps(part, { schema }));
};

describe('a path in URL form', () => {
  it.each([false, true])('reads back as it was written, where keys as segments is %s', (keysAreSegments) => {
    const rules = { ...RFC_8040, keysAreSegments };
    readsBack(
      anyKey,
      (given) => formatUrlPath(given, rules),
      (text) => {
        const { toMount, rest } = splitAtMount(splitPath(text), isMountSegment);
        return [toMount, rest].map((part) => part && parsePath(schema, [], part, rules));
      },
    );
  });

  it("reads back from a stream's name", () => {
    readsBack(
      anyKey,
      (given) => formatChangeName(given, OPTIONS).name,
      (name) => resolved(parseChangeName(name).steps),
    );
  });

  it("is spelt in a stream's name as clients have stored it, with every module named and an apostrophe left bare", () => {
    const path = pathOf(['top', 'pair'], ["o'x", '1/2']);
    expect(formatChangeName({ mountPoint: path.slice(0, 1), path }, OPTIONS).name).toBe(
      "data-change-event-subscription/a:top/yang-ext:mount/a:top/a:pair=o'x,1%2F2/datastore=CONFIGURATION/scope=BASE",
    );
  });
});

describe.each([
  ['JSON', formatJsonIdentifier],
  ['XML', (steps) => formatXmlIdentifier(steps).text],
])('an instance-identifier in %s', (_, format) => {
  it('reads back through a mount', () => {
    readsBack(
      quotableKey,
      (given) => format(mountedIdentifierOf(given)),
      (text) => resolved(parseIdentifierSteps(text)),
    );
  });

  it('reads back as the value of a leaf', () => {
    fc.assert(
      fc.property(paths(quotableKey), (path) => {
        const text = format(mountedIdentifierOf({ mountPoint: undefined, path }));
        expect(plain(resolveIdentifier(text, { schema }))).toEqual(plain(path));
      }),
      SEEDED,
    );
  });
});

describe('white space between the steps of an instance-identifier', () => {
  const text = '/a:top\n  /pair';

  it('is taken in the path of a subscription', () => {
    expect(parseIdentifierSteps(text).map(({ name }) => name)).toEqual(['a:top', 'pair']);
  });

  it('is refused in a value, as RFC 7950 has none there', () => {
    expect(parseIdentifier(text, { schema })).toBeUndefined();
  });
});
