import { MissingModuleError } from '../library.ts';
import { type Place, YangError } from '../parser.ts';

export interface Finding extends Place {
  /** A warning is about text that other tools accept. */
  readonly severity: 'error' | 'warning';
  readonly message: string;
}

/** What a check has found. A grouping is met at each of its uses, but its fault is listed once. */
export class Findings {
  private readonly found = new Map<string, Finding>();

  error(place: Place, message: string): void {
    this.add(place, 'error', message);
  }

  warning(place: Place, message: string): void {
    this.add(place, 'warning', message);
  }

  caught(error: YangError): void {
    // At the import, and not at each of the hundred names that need it.
    this.error(error instanceof MissingModuleError ? error.declaration : error.place, error.message);
  }

  /** What `step` returns, or undefined once its fault is listed. */
  attempt<T>(place: Place, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (error instanceof YangError) this.caught(error);
      else if (error instanceof RangeError) this.error(place, 'its definitions nest too deeply');
      else throw error;
      return undefined;
    }
  }

  sorted(): Finding[] {
    return [...this.found.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
  }

  private add({ file, line }: Place, severity: Finding['severity'], message: string): void {
    this.found.set(`${file}:${line}:${message}`, { file, line, severity, message });
  }
}
