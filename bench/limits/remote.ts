import { fork } from 'node:child_process';
import { once } from 'node:events';
import { packagePath } from '../../src/runtime/package.ts';

type Functions = Record<string, (...args: never[]) => unknown>;

interface Request {
  readonly id: number;
  readonly name: string;
  readonly args: never[];
}

interface Response {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: unknown;
}

/** A script in bench/limits/ with a process, and so an event loop, of its own. */
export interface Remote<F extends Functions> {
  call<N extends keyof F & string>(name: N, ...args: Parameters<F[N]>): Promise<Awaited<ReturnType<F[N]>>>;
  stop(): void;
}

export async function startRemote<F extends Functions>(script: string): Promise<Remote<F>> {
  const child = fork(packagePath(`bench/limits/${script}.ts`), { serialization: 'advanced' });
  await once(child, 'message');
  const waiting = new Map<number, (response: Response) => void>();
  let calls = 0;
  child.on('message', (response: Response) => waiting.get(response.id)?.(response));
  return {
    call: (name, ...args) =>
      new Promise((resolve, reject) => {
        const id = calls++;
        waiting.set(id, ({ result, error }) => {
          waiting.delete(id);
          if (error) reject(error);
          else resolve(result as never);
        });
        child.send({ id, name, args }, (error) => error && reject(error));
      }),
    stop: () => void child.kill(),
  };
}

/** The script's side of `startRemote`. The process ends with its parent. */
export function answerCalls(functions: Functions): void {
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ id, name, args }: Request) => {
    try {
      process.send?.({ id, result: await functions[name]?.(...args) });
    } catch (error) {
      process.send?.({ id, error });
    }
  });
  process.send?.('ready');
}
