/** Where the gateway's parts report what they do, for `/metrics`. */
export interface Meters {
  /** The time of one RPC to a device, including its wait in the queue. */
  rpc(millis: number): void;
  request(method: string, status: number, millis: number): void;
  /** A mount is about to connect again. */
  reconnect(): void;
  /** A client has opened (1) or closed (-1) an event stream. */
  listener(change: 1 | -1): void;
}
