// What Open vSwitch has, as the tests compare it: a text for each URL below `capable-switch`. An entry of a list has
// the text ''. A last step that starts with # is something that the model does not show.

export const BRIDGES = '/logical-switches/switch';
export const PORTS = '/resources/port';

const KEYS = {
  port: 'name',
  queue: 'resource-id',
  'owned-certificate': 'resource-id',
  'external-certificate': 'resource-id',
  'flow-table': 'table-id',
  switch: 'id',
  controller: 'id',
};

/** Leaves with their default, which is as good as absent, and the references that OVSDB does not store. */
const IMPLIED =
  /\/(admin-state up|no-[a-z-]+ false|auto-negotiate true|pause unsupported|protocol tls|name |lost-connection-behavior failSecureMode)$|switch=[^/]+\/resources\/(queue|certificate)/;

/** The leaves and entries of `value`, which is the JSON for `path`. */
export function* leavesOf(path, value) {
  const [, name, key] = /([^/=]*)(?:=([^/]*))?$/.exec(path);
  if (key !== undefined) yield [path, ''];
  if (Array.isArray(value)) {
    for (const entry of value) yield* leavesOf(`${path}=${encodeURIComponent(entry[KEYS[name]] ?? entry)}`, entry);
  } else if (typeof value === 'object') {
    for (const [child, inside] of Object.entries(value)) {
      if (inside !== undefined && (key === undefined || child !== KEYS[name]))
        yield* leavesOf(`${path}/${child}`, inside);
    }
  } else if (key === undefined) yield [path, String(value)];
}

/** A step with its entry's key in the value, where a POST needs it. */
export function withKey([operation, target, value]) {
  const [, name, key] = /([^/=]*)=([^/]*)$/.exec(target) ?? [];
  const isEntry = key !== undefined && typeof value === 'object';
  return [operation, target, isEntry ? { [KEYS[name]]: decodeURIComponent(key), ...value } : value];
}

export const viewOf = (leaves) =>
  Object.fromEntries([...leaves].filter(([path, text]) => !IMPLIED.test(`${path} ${text}`)));

const isWithin = (path, above) => path === above || path.startsWith(`${above}/`);
const entriesAbove = (path) => [...path.matchAll(/=[^/]*(?=\/)/g)].map((at) => path.slice(0, at.index + at[0].length));

/** What the switch must have after those steps, each [operation, target, value]. */
export function viewAfter(before, steps) {
  const view = new Map(Object.entries(before));
  const drop = (above) => {
    for (const path of view.keys()) if (isWithin(path, above) && !path.includes('#')) view.delete(path);
  };
  for (const [operation, target, value] of steps) {
    if (operation !== 'merge') drop(target);
    for (const [path, text] of value === undefined ? [] : leavesOf(target, value)) {
      const [, port, tunnel] = /^(.*)\/([a-z-]*tunnel)\//.exec(path) ?? [];
      for (const other of port ? ['tunnel', 'ipgre-tunnel', 'vxlan-tunnel'] : [])
        if (other !== tunnel) drop(`${port}/${other}`);
      for (const entry of entriesAbove(path)) view.set(entry, '');
      view.set(path, text);
    }
  }
  const paths = [...view.keys()];
  // A port or a table and its references go together.
  for (const path of paths) {
    const [, bridge, resource] = /^(.*)(\/resources\/(?:port|flow-table)=[^/]*)$/.exec(path) ?? [];
    const isListed = () => paths.some((other) => other !== path && other.endsWith(path));
    const wasListed = () => Object.keys(before).some((other) => other !== path && other.endsWith(path));
    if (bridge && resource in before && !paths.includes(resource)) drop(path);
    else if (bridge === '' && wasListed() && !isListed()) drop(path);
    // A new interface starts down.
    const state = `${path}/configuration/admin-state`;
    if (bridge === '' && path.startsWith(PORTS) && !(path in before) && !view.has(state)) view.set(state, 'down');
  }
  for (const [path, text] of view) {
    const isUnlinked = /queue=[^/]*\/port$/.test(path) && !view.has(`${PORTS}=${encodeURIComponent(text)}`);
    if (isUnlinked || entriesAbove(path).some((entry) => !view.has(entry))) view.delete(path);
  }
  return viewOf(view);
}
