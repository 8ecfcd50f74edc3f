/** A key as JSON has it. */
export type KeyValue = string | number | boolean | readonly [null];

/** One segment of a URL (RFC 8040 §3.5.3). */
export function segmentOf(name: string, keys: readonly KeyValue[] = []): string {
  if (!/^(?:[A-Za-z_][\w.-]*:)?[A-Za-z_][\w.-]*$/.test(name)) {
    throw new TypeError(
      `${JSON.stringify(name)} is not the name of a node; give one name at a time, and keys after it`,
    );
  }
  const encoded = keys.map((key, index) => {
    if (key === undefined || key === null) throw new TypeError(`key ${index + 1} of ${name} is ${key}`);
    return encodeURIComponent(typeof key === 'object' ? '' : key);
  });
  return keys.length === 0 ? name : `${name}=${encoded.join(',')}`;
}

export function nodeStream(id: string): string {
  return segmentOf('node', [id]);
}

export const TOPOLOGY_PATH = 'network-topology:network-topology/topology=topology-netconf';

export function nodePath(id: string): string {
  return `${TOPOLOGY_PATH}/${segmentOf('node', [id])}`;
}

export function mountPath(id: string, segments: readonly string[] = []): string {
  return [nodePath(id), 'yang-ext:mount', ...segments].join('/');
}

/** The name of the stream that tells of changes at or below a path under a mount. */
export function changesStream(id: string, segments: readonly string[]): string {
  return `data-change-event-subscription/${mountPath(id, segments)}/datastore=OPERATIONAL/scope=SUBTREE`;
}

/** A query string with its "?", or '' if no parameter has a value. */
export function queryOf(parameters: Readonly<Record<string, string | number | undefined>>): string {
  const pairs = Object.entries(parameters).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  );
  return pairs.length === 0 ? '' : `?${pairs.join('&')}`;
}
