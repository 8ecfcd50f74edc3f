import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../src/runtime/package.ts';

it('has imports point down the table in docs/architecture.md', () => {
  const layers = readFileSync(packagePath('docs/architecture.md'), 'utf8').match(
    /(?<=^\| `)(bin|routes|openapi|src\/\w+)\//gm,
  );
  const layerOf = (file) => layers.findIndex((layer) => file.startsWith(layer));
  const files = ['bin', 'routes', 'openapi', 'src'].flatMap((top) =>
    readdirSync(packagePath(top), { recursive: true }).map((file) => join(top, file)),
  );
  const upward = files
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) =>
      (readFileSync(packagePath(file), 'utf8').match(/(?<=')\.\.?\/[^']*\.ts(?=')/g) ?? [])
        .filter((imported) => layerOf(file) < 0 || layerOf(join(dirname(file), imported)) < layerOf(file))
        .map((imported) => `${file} imports ${imported}`),
    );
  expect([files.length > 50, upward]).toEqual([true, []]);
});
