// A device may send what its model forbids, so nothing here trusts a shape. Names match with any module's prefix.

export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

export function isBranch(json: unknown): json is Readonly<Record<string, unknown>> {
  return typeof json === 'object' && json !== null;
}

export function at(json: unknown, ...names: readonly string[]): unknown {
  return names.reduce((parent, name) => {
    if (!isBranch(parent)) return undefined;
    if (Object.hasOwn(parent, name)) return parent[name];
    const qualified = Object.keys(parent).find((key) => localName(key) === name);
    return qualified === undefined ? undefined : parent[qualified];
  }, json);
}

export function textAt(json: unknown, ...names: readonly string[]): string | undefined {
  const value = at(json, ...names);
  return value === undefined || value === null || isBranch(value) ? undefined : String(value);
}

export function listAt(json: unknown, ...names: readonly string[]): readonly unknown[] {
  const value = at(json, ...names) ?? [];
  return Array.isArray(value) ? value : [value];
}
