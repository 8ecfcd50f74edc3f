import { join } from 'node:path';
import { type RunningProgram, run, runGateway } from '../dev/lab/processes.ts';
import { packagePath } from '../src/runtime/package.ts';
import { PROFILE_FLAGS } from './report.ts';

/** The processes of one benchmark. */
export class Programs {
  private readonly running: RunningProgram[] = [];

  private constructor(private readonly scratch: string) {}

  /** Stops whatever `work` has started, however it ends. */
  static async during<T>(scratch: string, work: (programs: Programs) => Promise<T>): Promise<T> {
    const programs = new Programs(scratch);
    try {
      return await work(programs);
    } finally {
      await Promise.all(programs.running.map((program) => program.stop()));
    }
  }

  /** Starts a gateway, with its data in the scratch folder `name`. */
  gateway(name: string, args: readonly string[] = [], nodeFlags = PROFILE_FLAGS): Promise<RunningProgram> {
    return this.add(runGateway(join(this.scratch, name), args, nodeFlags));
  }

  /** Starts a script in bench/, and waits until it prints "listening on". */
  script(name: string, ...args: string[]): Promise<RunningProgram> {
    return this.add(
      run(process.execPath, ['--import', 'tsx', packagePath(`bench/${name}.ts`), ...args], /listening on (\S+)\n/),
    );
  }

  async add(starting: Promise<RunningProgram>): Promise<RunningProgram> {
    const program = await starting;
    this.running.push(program);
    return program;
  }
}
