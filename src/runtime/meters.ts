/** Where the gateway's parts report what they do, for `/metrics`. */
export interface Meters {
  /** From asking to the reply, its wait for a turn included. */
  rpc(millis: number): void;
  request(method: string, status: number, millis: number): void;
  /** A mount is about to connect again. */
  reconnect(): void;
  /** A listener has come (1) or gone (-1). */
  listener(change: 1 | -1): void;
}
