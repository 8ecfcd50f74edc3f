import { MissingModuleError } from '../library.ts';
import { type SourceLocation, YangError } from '../parser.ts';

export interface Diagnostic extends SourceLocation {
  /** A warning is about text that other tools accept. */
  readonly severity: 'error' | 'warning';
  readonly message: string;
}

/** The errors and warnings of a check. A fault in a grouping is met at each use, but listed once. */
export class Diagnostics {
  private readonly found = new Map<string, Diagnostic>();

  error(location: SourceLocation, message: string): void {
    this.add(location, 'error', message);
  }

  warning(location: SourceLocation, message: string): void {
    this.add(location, 'warning', message);
  }

  caught(error: YangError): void {
    // A missing module is reported at its import, and not at each of the hundred names that need it.
    this.error(error instanceof MissingModuleError ? error.declaration : error.location, error.message);
  }

  /** Runs `step`. If that fails on a fault in the YANG, the fault is listed and the result is undefined. */
  attempt<T>(location: SourceLocation, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (error instanceof YangError) this.caught(error);
      else if (error instanceof RangeError) this.error(location, 'its definitions nest too deeply');
      else throw error;
      return undefined;
    }
  }

  sorted(): Diagnostic[] {
    return [...this.found.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
  }

  private add({ file, line }: SourceLocation, severity: Diagnostic['severity'], message: string): void {
    this.found.set(`${file}:${line}:${message}`, { file, line, severity, message });
  }
}
