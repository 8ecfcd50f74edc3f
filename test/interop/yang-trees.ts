const ROW = /^([ |]*)([+xo])--(:|\S* )(\S+)(?: \[(.*?)\])?(?: +([^{ ].*?))?(?: +\{(.*)\}\?)?$/;

/**
 * The nodes of each module's tree, by their path. Augment sections are left out, since yanglint 2.1 does not expand
 * them. So are the points in which it departs from RFC 8340: it has no flags in notifications and templates, no
 * brackets around anydata, a "?" after some cases, and every prefix in a leafref's path.
 */
export function readTrees(text) {
  const modules = new Map();
  let nodes = new Map();
  let section = '';
  let ancestors = [];
  // yanglint keeps the line breaks of an argument.
  const unbroken = text.replace(/\[[^\]]*\]|\{[^}]*\}|-> \S*\/\n\S+/g, (argument) => argument.replace(/\s+/g, ' '));
  for (const line of unbroken.split('\n').filter((line) => line.trim() !== '')) {
    const [, indent, status, flags, label, keys = '', type = '', features] = ROW.exec(line) ?? [];
    if (line.startsWith('module: ')) {
      [nodes, section, ancestors] = [new Map(), '', []];
      modules.set(line.slice('module: '.length), nodes);
    } else if (indent === undefined) {
      if (!/^ {2}\w.*:$/.test(line)) throw new Error(`this is no line of a tree: ${line}`);
      [section, ancestors] = [line.trim(), []];
    } else if (!section.startsWith('augment')) {
      ancestors = ancestors.filter(({ depth }) => depth < indent.length);
      const hasFlags = !/^(yang-data|structure)/.test(section) && !ancestors.some((above) => above.flags === '-n ');
      const name = label.replace(/[()?*!]/g, '');
      ancestors.push({ depth: indent.length, name, flags });
      const plainType = type.startsWith('->') ? type.replace(/[\w.-]+:|\s/g, '') : type.replace(/^<(.*)>$/, '$1');
      nodes.set(section + ancestors.map((above) => above.name).join('/'), {
        properties: [status, hasFlags ? flags : '', flags === ':' ? name : label, keys, plainType].join('|'),
        features: features?.split(',').map((feature) => feature.replace(/\s+/g, ' ')) ?? [],
      });
    }
  }
  return modules;
}

/** yanglint shows a node's own features only, where we add those of the `uses` or `augment` that brought it. */
export function differences(ours, theirs, inOrder) {
  const found = [...new Set([...ours.keys(), ...theirs.keys()])].flatMap((path) => {
    const [our, their] = [ours.get(path), theirs.get(path)];
    const agree = our?.properties === their?.properties && their.features.every((name) => our.features.includes(name));
    return agree ? [] : [`${path}: ours ${JSON.stringify(our)}, theirs ${JSON.stringify(their)}`];
  });
  const isReordered = inOrder && [...ours.keys()].join() !== [...theirs.keys()].join();
  return found.length === 0 && isReordered ? ['the order differs'] : found;
}
