import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const TYPE_MODULES = 100;
const WORDS = (
  'address adjacency area binding bundle class counter domain egress entry family filter group hold ingress label ' +
  'level limit metric neighbor packet path peer policy prefix priority queue rate route session state timer tunnel'
).split(' ');

/**
 * Writes modules in the manner of a large router's, and returns their size in bytes. Beside libraries of types, each
 * feature has a configuration module, a state module with a submodule, and a module that augments or deviates from
 * the first. Most are small, and the first feature's configuration alone is a tenth of the whole.
 */
export function writeRouterModules(directory: string, files: number, bytes: number): number {
  mkdirSync(directory, { recursive: true });
  const writer = new ModuleWriter();
  let written = 0;
  const write = (name: string, text: string): void => {
    writeFileSync(join(directory, `${name}.yang`), text);
    written += text.length;
  };
  for (let n = 0; n < TYPE_MODULES; n++) write(`types-${n}`, writer.types(n));
  const features = (files - TYPE_MODULES) / 4;
  for (let n = 0; n < features; n++) {
    const share = (bytes - written) / (features - n);
    const size = n === 0 ? bytes / 10 : (share / 2) * ((features - n) % 10 === 0 ? 5.5 : 0.5);
    write(`cfg-${n}`, writer.configuration(n, size));
    write(`oper-${n}`, writer.state(n));
    write(`oper-${n}-sub`, writer.stateGroupings(n, n === 0 ? share : size));
    write(`ext-${n}`, writer.amendments(n));
  }
  return written;
}

class ModuleWriter {
  private seed = 7950;

  types(n: number): string {
    const definitions = Array.from({ length: 10 }, (_, k) => [
      this.block(`typedef name-${k}`, [
        'type string {',
        '  length "1..64";',
        `  pattern '[a-z][\\w.-]{0,${k + 53}}';`,
        '}',
      ]),
      this.block(`typedef count-${k}`, [`type uint32 { range "0..${1000 * (k + 1)}"; }`, 'units "packets";']),
      this.block(`typedef either-${k}`, [`type union { type count-${k}; type name-${k}; }`]),
      this.block(`identity kind-${k}`, ['base kind;']),
    ]);
    const counters = this.block('grouping counters', this.leaves(8, ''));
    return this.module(`types-${n}`, [], ['identity kind;', ...definitions.flat(2), ...counters]);
  }

  configuration(n: number, size: number): string {
    const groupings: string[][] = [];
    const lists: string[][] = [];
    for (let k = 0, length = 0; length < size; k++) {
      const grouping = this.block(`grouping settings-${k}`, this.leaves(10, 't:'));
      const list = this.block(`list entry-${k}`, [
        'key "name";',
        ...this.block('leaf name', ['type leafref { path "../config/name"; }']),
        ...this.block('leaf peer', [`type leafref { path "/cfg-${n}/entry-${this.below(k + 1)}/name"; }`]),
        ...this.block('container config', ['leaf name { type t:name-0; }', `uses settings-${k};`]),
        ...this.block('container state', ['config false;', `uses settings-${k};`, 'container io { uses t:counters; }']),
        ...this.block('choice mode', ['if-feature modes;', ...this.leaves(2, 't:', false)]),
      ]);
      groupings.push(grouping);
      lists.push(list);
      length += grouping.join('\n  ').length + list.join('\n    ').length;
    }
    const top = this.block(`container cfg-${n}`, lists.flat());
    return this.module(`cfg-${n}`, [importTypes(n)], ['feature modes;', ...groupings.flat(), ...top]);
  }

  state(n: number): string {
    const body = [
      ...this.block(`container oper-${n}`, ['config false;', 'uses tables;']),
      ...this.block('rpc clear', ['input { uses table-0; }']),
      ...this.block('notification changed', ['uses table-0;']),
    ];
    return this.module(`oper-${n}`, [`include oper-${n}-sub;`], body);
  }

  stateGroupings(n: number, size: number): string {
    const groupings: string[][] = [];
    for (let length = 0; length < size; ) {
      groupings.push(this.block(`grouping table-${groupings.length}`, this.leaves(12, 't:')));
      length += groupings.at(-1)?.join('\n  ').length ?? 0;
    }
    const tables = groupings.map((_, k) => `list table-${k} { uses table-${k}; container last { uses table-${k}; } }`);
    const header = ['yang-version 1.1;', `belongs-to oper-${n} { prefix own; }`, importTypes(n)];
    const body = [...header, ...groupings.flat(), ...this.block('grouping tables', tables)];
    return `submodule oper-${n}-sub {\n  ${body.join('\n  ')}\n}\n`;
  }

  amendments(n: number): string {
    const entry = `/c:cfg-${n}/c:entry-0`;
    const body =
      n % 3 === 0
        ? this.block(`deviation "${entry}/c:state/c:io"`, ['deviate not-supported;'])
        : this.block(`augment "${entry}/c:config"`, ['when "c:name != \'default\'";', ...this.leaves(6, 't:')]);
    return this.module(`ext-${n}`, [importTypes(n), `import cfg-${n} { prefix c; }`], body);
  }

  private module(name: string, linkage: string[], body: string[]): string {
    const header = ['yang-version 1.1;', `namespace "urn:example:${name}";`, 'prefix own;', ...linkage];
    return `module ${name} {\n  ${[...header, 'revision 2026-01-01;', ...body].join('\n  ')}\n}\n`;
  }

  private leaves(count: number, prefix: string, withDefaults = true): string[] {
    return Array.from({ length: count }, (_, index) => {
      const k = this.below(10);
      const types = [
        ['type uint64;'],
        ['type boolean;', ...(withDefaults ? ['default "false";'] : [])],
        [`type ${prefix}name-${k};`],
        [`type ${prefix}count-${k};`],
        [`type ${prefix}either-${k};`],
        [`type identityref { base ${prefix}kind; }`],
        ['type enumeration {', ...WORDS.slice(k, k + 3).map((word) => `  enum ${word};`), '}'],
      ];
      return this.block(`leaf ${this.word()}-${index}`, types[this.below(types.length)] ?? []);
    }).flat();
  }

  private block(head: string, lines: readonly string[]): string[] {
    const sentence = (): string => Array.from({ length: 3 + this.below(6) }, () => this.word()).join(' ');
    const text = this.below(3) === 0 ? [`  "${sentence()}`, `   ${sentence()}.";`] : [`  "${sentence()}.";`];
    return [`${head} {`, ...['description', ...text, ...lines].map((line) => `  ${line}`), '}'];
  }

  private word(): string {
    return WORDS[this.below(WORDS.length)] as string;
  }

  private below(limit: number): number {
    this.seed = (this.seed * 48_271) % 2_147_483_647;
    return this.seed % limit;
  }
}

function importTypes(n: number): string {
  return `import types-${n % TYPE_MODULES} { prefix t; }`;
}
