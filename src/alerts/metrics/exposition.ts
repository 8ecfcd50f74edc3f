// Prometheus's text format, version 0.0.4. prom-client cannot be interrupted, and would block for 100,000 series.

export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** A metric, with all of its series. */
export interface Family {
  readonly name: string;
  readonly type: 'gauge' | 'counter';
  readonly help: string;
}

export type Label = readonly [name: string, value: string];

/** Prometheus, Alertmanager or the other series give these a meaning. */
const RESERVED_LABELS: ReadonlySet<string> = new Set([
  ...['job', 'instance', 'le', 'quantile', 'alertname'],
  ...['node', 'port', 'switch', 'controller', 'ofgate_profile', 'ofgate_model'],
]);
const ESCAPED = 'U__';

export function formatHead({ name, type, help }: Family): string {
  return `# HELP ${name} ${escaping(help, /[\\\n]/g)}\n# TYPE ${name} ${type}\n`;
}

export function formatSample(name: string, labels: readonly Label[], value: number | string): string {
  return `${name}{${labels.map(([label, text]) => `${label}="${escaping(text, /[\\"\n]/g)}"`).join()}} ${value}\n`;
}

/** The name of a node's label as Prometheus takes it. No two names give the same, whatever other labels a node has. */
export function labelNameOf(name: string): string {
  if (/^[A-Za-z]\w*$/.test(name) && !name.startsWith(ESCAPED) && !RESERVED_LABELS.has(name)) return name;
  const encode = (character: string): string =>
    character === '_' ? '__' : `_${character.codePointAt(0)?.toString(16)}_`;
  return ESCAPED + name.replace(/[^A-Za-z0-9]/gu, encode);
}

function escaping(text: string, special: RegExp): string {
  return text.replace(special, (character) => (character === '\n' ? '\\n' : `\\${character}`));
}
