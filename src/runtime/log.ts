type LogMethod = (fields: object, message: string) => void;

/** The part of a pino logger that the gateway's parts use. */
export interface Log {
  /** Setting the level also sets that of each child that has none of its own. */
  level: string;
  readonly trace: LogMethod;
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  isLevelEnabled(level: string): boolean;
  child(fields: Record<string, unknown>, options?: { readonly level: string }): Log;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
