const NUMBER = new Intl.NumberFormat('en');

export function figure(count: number): string {
  return NUMBER.format(count);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${figure(count)} ${count === 1 ? one : many}`;
}

/** As "3 up, 1 admin down", in the order of `states`. */
export function tally<State extends string>(states: readonly State[], found: readonly State[]): string {
  return states
    .map((state) => [found.filter((own) => own === state).length, state.replaceAll('-', ' ')] as const)
    .flatMap(([count, name]) => (count > 0 ? `${figure(count)} ${name}` : []))
    .join(', ');
}

/** A device decides how long its texts are. */
export function clipped(text: string, length = 300): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** The parts that are known, on one line. */
export function joined(...parts: readonly (string | false | undefined)[]): string {
  return clipped(parts.filter(Boolean).join(' · '));
}

export function addressOf(host: string, port: string | undefined): string {
  return port === undefined ? host : `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
