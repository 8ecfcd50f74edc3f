import { expect, it } from 'vitest';
import { ofgate } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';
import { FIXTURES, moduleText } from '../support/schema.ts';

const SHAPES = `${FIXTURES}/yang-shapes`;

it('passes sound modules', async () => {
  expect(await ofgate('yang', 'check', SHAPES)).toEqual({
    code: 0,
    stdout: '',
    stderr: '3 files, 0 errors, 0 warnings\n',
  });
});

it('prints a fault with file and line, and fails', async () => {
  const file = `${scratch({ 'm.yang': moduleText('m', 'import shapes { prefix s; }\nuses s:nope;') })}/m.yang`;
  for (const [command, stream] of [
    ['check', 'stdout'],
    ['tree', 'stderr'],
  ]) {
    expect(await ofgate('yang', command, '-p', SHAPES, file)).toMatchObject({
      code: 1,
      [stream]: `${file}:3: error: shapes defines no grouping "nope"\n`,
    });
  }
});

it('fails for a path with no modules', async () => {
  const empty = scratch();
  expect(await ofgate('yang', 'check', empty)).toMatchObject({
    code: 1,
    stderr: `ofgate: there is no .yang file in ${empty}\n`,
  });
  expect(await ofgate('yang', 'tree', `${empty}/x`)).toMatchObject({
    code: 1,
    stderr: `ofgate: ${empty}/x does not exist\n`,
  });
});

it('draws each section of RFC 8340 §2', async () => {
  const directory = scratch({
    'ietf-restconf.yang': moduleText('ietf-restconf', 'extension yang-data { argument name; }'),
    'm.yang': moduleText(
      'm',
      `import shapes { prefix s; } import ietf-restconf { prefix rc; } feature f;
       grouping g { leaf to { type leafref { path "/s:links/s:link/s:name"; } } }
       container own; augment /own { anydata blob; }
       augment /s:links/s:link/s:counters { if-feature f; uses g { status deprecated; } }
       augment /s:ping/s:input { leaf-list via { type string; } }
       rpc go { output { leaf ok { type empty; mandatory true; } } }
       notification went { leaf to { type string; } }
       rc:yang-data report { container summary; }`,
    ),
  });
  expect((await ofgate('yang', 'tree', `${directory}/m.yang`, '--path', SHAPES)).stdout).toBe(`module: m
  +--rw own
     +--rw blob?   <anydata>

  augment /s:links/s:link/s:counters:
    x--ro to?   -> /s:links/link/name {f}?
  augment /s:ping/s:input:
    +---w via*   string

  rpcs:
    +---x go
       +--ro output
          +--ro ok    empty

  notifications:
    +---n went
       +--ro to?   string

  yang-data report:
    +-- summary
`);
});
