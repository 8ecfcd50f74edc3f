/** Any object of an OpenAPI document. */
export type OpenApiObject = Readonly<Record<string, unknown>>;

const SECTIONS = ['schemas', 'parameters', 'requestBodies', 'responses', 'headers', 'examples'] as const;
export type Section = (typeof SECTIONS)[number];

interface ComponentTable {
  /** Each component's name, by its JSON. */
  readonly names: Map<string, string>;
  readonly uses: Map<string, number>;
}

/** A document's components. Equal components are kept once, so the many uses of a grouping share one schema. */
export class Components {
  private readonly tables = new Map<Section, ComponentTable>(
    SECTIONS.map((section) => [section, { names: new Map(), uses: new Map() }]),
  );

  /** A reference to `part`, which is called `hint` if that name is free. */
  refer(section: Section, hint: string, part: OpenApiObject): OpenApiObject {
    const { names, uses } = this.tables.get(section) as ComponentTable;
    const json = JSON.stringify(part);
    let name = names.get(json);
    if (name === undefined) {
      // Only the counter brings a dot into a name, so no two can clash.
      const base = hint.replace(/[^\w-]/g, '_');
      const count = (uses.get(base) ?? 0) + 1;
      name = count === 1 ? base : `${base}.${count}`;
      uses.set(base, count);
      names.set(json, name);
    }
    return { $ref: `#/components/${section}/${name}` };
  }

  /** The members of the `components` object as JSON, in small pieces, each with a comma before it. */
  *pieces(): Iterable<string> {
    for (const [section, { names }] of this.tables) {
      yield `,"${section}":{`;
      let comma = '';
      for (const [json, name] of names) {
        yield `${comma}"${name}":${json}`;
        comma = ',';
      }
      yield '}';
    }
  }
}
