/** The outline of a `Model` type, as `ofgate yang types` writes it. */
export interface DeviceModel {
  readonly data: object;
  readonly keys: object;
  readonly operations: object;
  readonly notifications: object;
}

type Scalar = string | number | boolean | readonly [null] | undefined;

export type Join<Path extends string, Name> = Path extends '' ? Name & string : `${Path}/${Name & string}`;

/** The names of the children that a path can go on to. A whole list has none; only an entry does. */
export type ChildName<T> = T extends Scalar | readonly unknown[] ? never : keyof T & string;

export type Child<T, Name> = T extends unknown ? Exclude<T[Name & keyof T], undefined> : never;

export type ListEntry<List> = List extends readonly (infer Item)[] ? Item : never;

type KeyNames<M extends DeviceModel, Path> = Path extends keyof M['keys'] ? M['keys'][Path] : [];

type ValuesOf<Item, Names> = { [Index in keyof Names]: Child<Item, Names[Index]> };

/** The values that name an entry of the list or leaf-list at `Path`. */
export type KeyValues<M extends DeviceModel, Path, List> = Path extends keyof M['keys']
  ? Extract<ValuesOf<ListEntry<List>, M['keys'][Path]>, unknown[]>
  : [List] extends [readonly Scalar[]]
    ? [value: ListEntry<List>]
    : never;

/** Whether two types are identical. Assignability ignores `readonly`, which is what marks state data. */
type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

export type IsState<T, Name> = T extends unknown
  ? IsSame<Pick<T, Name & keyof T>, Readonly<Pick<T, Name & keyof T>>>
  : never;

/** `T` without its state data. */
export type Config<T> = unknown extends T
  ? T
  : T extends Scalar
    ? T
    : T extends readonly (infer Item)[]
      ? readonly Config<Item>[]
      : { [Name in keyof T as IsState<T, Name> extends true ? never : Name]: Config<T[Name]> };

/** The attributes of one node, by their names in JSON (RFC 7952). */
type Annotations = { readonly [name: string]: string | number | boolean | readonly [null] };

/** `T` with an `@` member allowed in each object, and beside each of its members. */
export type Annotated<T> = unknown extends T
  ? T
  : T extends Scalar
    ? T
    : T extends readonly (infer Item)[]
      ? readonly Annotated<Item>[]
      : { [Name in keyof T]: Annotated<T[Name]> } & { readonly '@'?: Annotations } & {
          readonly [Name in keyof T & string as `@${Name}`]?: Annotations | readonly (Annotations | null)[];
        };

/** Any part of the data at `Path`: nothing is required but the keys of the entries in it. */
export type Part<M extends DeviceModel, Path extends string, T> = unknown extends T
  ? T
  : T extends Scalar
    ? T
    : T extends readonly (infer Item)[]
      ? readonly (Item extends Scalar
          ? Item
          : Part<M, Path, Item> & Pick<Item, ListEntry<KeyNames<M, Path>> & keyof Item>)[]
      : { [Name in keyof T]?: Part<M, Join<Path, Name>, T[Name]> };

/** The RPCs of a device if `Path` is empty, or else the actions of the node there. */
export type OperationName<M extends DeviceModel, Path extends string> = {
  [Full in keyof M['operations']]: Full extends Join<Path, `${string}/${string}`>
    ? never
    : Path extends ''
      ? Full
      : Full extends `${Path}/${infer Name}`
        ? Name
        : never;
}[keyof M['operations']] &
  string;

type InputOrOutput<M extends DeviceModel, Path, Side> =
  Child<M['operations'], Path> extends infer Operation ? Operation[Side & keyof Operation] : never;

type MayBeEmpty<T> = T extends undefined ? true : Record<never, never> extends T ? true : never;

/** The input may be left out if it has nothing mandatory. */
export type InputArguments<M extends DeviceModel, Path, Options> =
  true extends MayBeEmpty<InputOrOutput<M, Path, 'input'>>
    ? [input?: InputOrOutput<M, Path, 'input'>, options?: Options]
    : [input: InputOrOutput<M, Path, 'input'>, options?: Options];

export type Output<M extends DeviceModel, Path> =
  true extends MayBeEmpty<InputOrOutput<M, Path, 'output'>>
    ? InputOrOutput<M, Path, 'output'> | undefined
    : InputOrOutput<M, Path, 'output'>;
