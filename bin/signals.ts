/** Resolves at the first SIGTERM or SIGINT. Later ones are ignored: npm passes on a Ctrl-C that the terminal sent too. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve());
  });
}

/** Keeps SIGHUP from ending the process from now on. `handle` is called for each, one at a time, once it is known. */
export function onHangUp(): (handle: () => Promise<void>) => void {
  let begin: (handle: () => Promise<void>) => void = () => {};
  let turn = new Promise<() => Promise<void>>((resolve) => {
    begin = resolve;
  });
  process.on('SIGHUP', () => {
    turn = turn.then((handle) => handle().then(() => handle));
  });
  return begin;
}
