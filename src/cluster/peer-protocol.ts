// The names that members use over HTTP. Members of the previous release use the same, so none may change.

export const SIGNATURE_HEADER = 'ofgate-peer';
/** A header of the reply that opens a stream. Its value is the event id to resume from, until the first event comes. */
export const POSITION_HEADER = 'ofgate-position';
export const FLEET_URL = '/cluster/fleet';
export const PEER_STREAMS_URL = '/cluster/streams/';
/** The status from a member that does not own the node. A request is never forwarded a second time. */
export const MISDIRECTED = 421;
