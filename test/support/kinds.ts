import fc from 'fast-check';

const optional = (model) => fc.record(model, { requiredKeys: [], noNullPrototype: true });
const some = (model) => optional(model).filter((value) => Object.keys(value).length > 0);
const text = fc.string({ unit: fc.constantFrom(...'ab0 <>&"\'\\/,=%]\n\té😀'), maxLength: 8 });
const byte = fc.integer({ min: 0, max: 255 });

const thing = fc
  .tuple(
    fc.record({ name: text, size: byte }),
    optional({
      note: text,
      lamp: optional({ lit: fc.boolean() }),
      'kinds-more:weight': fc.nat(),
      'kinds-more:label': some({ text }),
    }),
    fc.oneof(optional({ radius: byte }), optional({ width: byte, height: byte })),
  )
  .map((parts) => Object.assign({}, ...parts));

/** Valid configurations of the module kinds, in canonical RFC 7951 JSON. */
export const kindsData = optional({
  'kinds:values': some({
    i8: fc.integer({ min: -128, max: 127 }),
    i32: fc.integer(),
    i64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
    u64: fc.bigInt(0n, 2n ** 64n - 1n).map(String),
    dec: fc
      .tuple(fc.constantFrom('', '-'), fc.nat(), fc.constantFrom('5', '05', '0001'))
      .map(([sign, whole, part]) => `${sign}${whole}.${part}`),
    text,
    flag: fc.boolean(),
    mark: fc.constant([null]),
    mood: fc.constantFrom('happy', 'so so', '7'),
    perms: fc.subarray(['read', 'write', 'run']).map((bits) => bits.join(' ')),
    blob: fc.uint8Array({ maxLength: 8 }).map((bytes) => Buffer.from(bytes).toString('base64')),
    speed: fc.constantFrom('kinds:fast', 'kinds:faster', 'kinds-more:warp'),
    where: fc.constantFrom(
      '/kinds:values/u8',
      `/kinds:things/thing[name="it's"][size='1']/kinds-more:label/text`,
      "/kinds:values/tags[.='a']",
    ),
    either: fc.constantFrom(-3, true, 'kinds-more:warp', 'other'),
    tags: fc.uniqueArray(text, { minLength: 1, maxLength: 3 }),
  }),
  'kinds:things': some({
    thing: fc.uniqueArray(thing, { minLength: 1, maxLength: 3, selector: ({ name, size }) => `${size},${name}` }),
    owner: text,
  }),
});
