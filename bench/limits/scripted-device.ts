import type { Duplex } from 'node:stream';
import { BASE_1_1, CAPABILITY, formatHello } from '../../src/netconf/hello.ts';
import { FrameDecoder, frame } from '../../src/netconf/transport/framing.ts';

export const NAMESPACE = 'urn:ofgate:bench:bulk';

export interface Script {
  /** The table starts with `e0`, `e1` and so on, each with the value 0. */
  readonly entries?: number;
  /** The length of each entry's note. */
  readonly noteLength?: number;
  /** How many `DUMP_ITEM`s a read of the dump gets. */
  readonly dumpItems?: number;
  /** Send those items in an `error-info`, and not as anydata. */
  readonly dumpsInError?: boolean;
  /** Announce a writable running datastore instead. Such a device is good only for dry runs. */
  readonly lacksCandidate?: boolean;
  /** Announce confirmed commit, though the device never takes a commit back by itself. */
  readonly confirms?: boolean;
}

/** What a device has been sent, and what it has made of that. */
export interface DeviceState {
  /** Reads of the table. */
  readonly reads: number;
  /** Entries and rules in all `edit-config`s, committed or not, and changed values in a `validate`. */
  readonly edited: number;
  /** RPCs that wait because the device is silent. */
  readonly held: number;
  /** The running table's values, by name. */
  readonly table: ReadonlyMap<string, number>;
  readonly rules: readonly string[];
}

interface Config {
  table: Map<string, number>;
  rules: string[];
}

/** A reply is never joined: copying 30 large ones would hold up every other device in this process for seconds. */
type Parts = readonly (string | Buffer)[];

export const DUMP_ITEM = '<item><id>7</id><text>in the dump</text></item>';
const CAPABILITIES = [BASE_1_1, `${CAPABILITY}validate:1.1`, `${NAMESPACE}?module=bulk`];

/**
 * A device for bulk.yang that is many times as fast as the simulator. It matches the gateway's XML with patterns, and
 * answers a read with each whole container that the filter names.
 */
export class ScriptedDevice {
  private running: Config;
  private candidate: Config | undefined;
  private tableXml: Buffer | undefined;
  private reads = 0;
  private edited = 0;
  private silentFrom: string | undefined;
  private held: (() => void)[] = [];

  constructor(private readonly script: Script) {
    const names = Array.from({ length: script.entries ?? 0 }, (_, index) => `e${index}`);
    this.running = { table: new Map(names.map((name) => [name, 0])), rules: ['top'] };
  }

  get state(): DeviceState {
    return { ...this.running, reads: this.reads, edited: this.edited, held: this.held.length };
  }

  /** Changes the running table, as someone at the device's console would. */
  set(name: string, value: number): void {
    this.running.table.set(name, value);
    this.tableXml = undefined;
  }

  /** Answers nothing from the next such operation on, until `resume`. A confirming commit is called `confirm`. */
  fallSilent(operation: string): void {
    this.silentFrom = operation;
  }

  resume(): void {
    this.silentFrom = undefined;
    for (const answer of this.held.splice(0)) answer();
  }

  serve(stream: Duplex): void {
    let parts: Buffer[] = [];
    const frames: FrameDecoder = new FrameDecoder({
      data: (bytes) => void parts.push(bytes),
      end: () => {
        if (frames.chunked) this.receive(Buffer.concat(parts).toString(), stream);
        frames.chunked = true;
        parts = [];
      },
    });
    stream.on('data', (bytes: Buffer) => frames.write(bytes));
    stream.on('end', () => stream.end()).on('error', () => stream.destroy());
    const target = `${CAPABILITY}${this.script.lacksCandidate ? 'writable-running' : 'candidate'}:1.0`;
    const confirmed = this.script.confirms ? [`${CAPABILITY}confirmed-commit:1.0`] : [];
    stream.write(frame(formatHello({ capabilities: [...CAPABILITIES, target, ...confirmed], sessionId: 1 }), false));
  }

  private receive(rpc: string, stream: Duplex): void {
    const [, id, operation = ''] = /message-id="([^"]*)"[^>]*>\s*<([\w-]+)/.exec(rpc) ?? [];
    const answer = (): void => {
      if (!stream.writable) return;
      const parts = [`<rpc-reply message-id="${id}">`, ...this.perform(operation, rpc), '</rpc-reply>'];
      const length = parts.reduce((bytes, part) => bytes + Buffer.byteLength(part), 0);
      stream.cork();
      for (const part of [`\n#${length}\n`, ...parts, '\n##\n']) stream.write(part);
      stream.uncork();
    };
    const step = operation === 'commit' && this.script.confirms && !rpc.includes('<confirmed') ? 'confirm' : operation;
    if (this.held.length > 0 || step === this.silentFrom) this.held.push(answer);
    else answer();
  }

  private perform(operation: string, rpc: string): Parts {
    if (operation === 'get' || operation === 'get-config') return this.read(rpc);
    if (operation === 'edit-config') this.edit(rpc);
    if (operation === 'validate') this.edited += rpc.match(/<value>[1-9]/g)?.length ?? 0;
    if (operation === 'commit' && this.candidate) [this.running, this.tableXml] = [this.candidate, undefined];
    if (['commit', 'discard-changes', 'unlock'].includes(operation)) this.candidate = undefined;
    return ['<ok/>'];
  }

  private read(rpc: string): Parts {
    const { dumpItems = 0, dumpsInError, noteLength } = this.script;
    const asks = (name: string): boolean => rpc.includes(`<${name} `) || !rpc.includes('<filter');
    const containers: Record<string, Parts> = {};
    if (asks('dump') && dumpItems > 0) {
      const dump = ['<log xmlns="urn:example:log">', Buffer.alloc(DUMP_ITEM.length * dumpItems, DUMP_ITEM), '</log>'];
      const error = '<error-type>application</error-type><error-tag>operation-failed</error-tag>';
      const message = '<error-severity>error</error-severity><error-message>the dump has failed</error-message>';
      if (dumpsInError) return [`<rpc-error>${error}${message}<error-info>`, ...dump, '</error-info></rpc-error>'];
      containers.dump = ['<content>', ...dump, '</content>'];
    }
    if (asks('table')) {
      const note = noteLength ? `<note>${'n'.repeat(noteLength)}</note>` : '';
      this.reads++;
      this.tableXml ??= Buffer.from(
        [...this.running.table]
          .map(([name, value]) => `<entry><name>${name}</name><value>${value}</value>${note}</entry>`)
          .join(''),
      );
      if (this.tableXml.length > 0) containers.table = [this.tableXml];
    }
    if (asks('rules') && this.running.rules.length > 0)
      containers.rules = [this.running.rules.map((name) => `<rule><name>${name}</name></rule>`).join('')];
    const data = Object.entries(containers).flatMap(([name, parts]) => [
      `<${name} xmlns="${NAMESPACE}">`,
      ...parts,
      `</${name}>`,
    ]);
    return ['<data>', ...data, '</data>'];
  }

  private edit(rpc: string): void {
    this.candidate ??= { table: new Map(this.running.table), rules: [...this.running.rules] };
    const { table, rules } = this.candidate;
    if (/<table [^>]*operation="replace"/.test(rpc)) table.clear();
    if (/<rules [^>]*operation="replace"/.test(rpc)) rules.length = 0;
    for (const [, name = '', value] of rpc.matchAll(/<entry[^>]*><name>(\w+)<\/name><value[^>]*>(\d+)</g)) {
      table.set(name, Number(value));
      this.edited++;
    }
    for (const [, attributes = '', name = ''] of rpc.matchAll(/<rule( [^>]*)?><name>(\w+)</g)) {
      const point = /insert="after".*name=(?:'|&apos;)(\w+)/.exec(attributes)?.[1];
      rules.splice(point ? rules.indexOf(point) + 1 : rules.length, 0, name);
      this.edited++;
    }
  }
}
