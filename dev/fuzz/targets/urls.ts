import { equal } from 'node:assert/strict';
import { formatUrlPath, parsePath, splitPath } from '../../../src/data/path/url.ts';
import { parseFields } from '../../../src/data/read/fields.ts';
import { rootsFor } from '../../../src/restconf/dialect.ts';
import { parseDepth, parseParameters } from '../../../src/restconf/parameters.ts';
import { type FuzzTarget, times } from '../target.ts';
import { isRpcError, NAMES, schema } from './model.ts';

const DIALECTS = [...new Set(rootsFor({ name: 'standard', dataMissingIs404: true }).map(({ dialect }) => dialect))];

/** A URL is accepted if any dialect takes it. Its path, written out, must read back the same. */
export const urlTarget: FuzzTarget = {
  seeds: [
    '/kinds:things/thing=a%2Fb%2C%C3%A9,7/kinds-more:label/text?content=config&depth=3',
    '/things/thing/a/7/lamp?with-defaults=report-all-tagged&odl-pretty-print=true',
    '/kinds:values/tags=%F0%9F%98%80/?content:config',
    '/kinds%3Athings/thing?fields=name;size&depth=unbounded',
  ],
  tokens: [...NAMES, ...'/ = , ? & % %2F %00 %ff %ED%A0%80 %25 : .. yang-ext:mount insert=first point='.split(' ')],
  shapes: {
    slashes: (size) => `${'/'.repeat(size)}x`,
    keys: (size) => `/things/thing=${'a,'.repeat(size)}`,
    'long key': (size) => `/things/thing=${'%41'.repeat(size)},1`,
    'long name': (size) => `/things/${'a'.repeat(size)}!`,
    parameters: (size) => `/things?${'&'.repeat(size)}${'a'.repeat(size)}`,
  },
  run(input) {
    const [rawPath = '', query = ''] = input.split('?');
    const refusals = DIALECTS.flatMap((dialect) => {
      let written: string;
      const respell = (text: string): string =>
        formatUrlPath({ mountPoint: undefined, path: parsePath(schema, [], splitPath(text), dialect) }, dialect);
      try {
        parseDepth(parseParameters(query, 'GET', dialect).depth);
        written = respell(rawPath);
      } catch (error) {
        if (!isRpcError(error)) throw error;
        return [error];
      }
      equal(respell(written), written, 'the path does not read back');
      return [];
    });
    if (refusals.length === DIALECTS.length) throw refusals[0];
  },
  isRefusal: isRpcError,
};

export const fieldsTarget: FuzzTarget = {
  seeds: [
    'kinds:things(thing(name;lamp/lit;kinds-more:label(text));owner);values/u8',
    'things/thing/counters/hits;things/thing(radius;width);things/extra',
    'values(i8;tags);values',
  ],
  tokens: [...NAMES, ...'();/,:*'],
  shapes: {
    siblings: (size) => times(size, () => 'values/u8', ';'),
    groups: (size) => times(size, () => 'things(thing(lamp(lit);note))', ';'),
    brackets: (size) => `things${'('.repeat(size)}`,
    nesting: (size) => 'things('.repeat(size),
    'long name': (size) => 'a'.repeat(size),
  },
  run: (input) => void parseFields(schema, [], input),
  isRefusal: isRpcError,
};
