import type { FollowOptions } from './event-stream.ts';
import { type Changes, openEvents } from './events.ts';
import type {
  Annotated,
  Child,
  ChildName,
  Config,
  DeviceModel,
  InputArguments,
  IsState,
  Join,
  KeyValues,
  ListEntry,
  OperationName,
  Output,
  Part,
} from './model.ts';
import { changesStream, type KeyValue, mountPath, queryOf, segmentOf } from './paths.ts';
import type { CallOptions, HttpTransport } from './transport.ts';

export interface ReadOptions extends CallOptions {
  readonly content?: 'config' | 'all' | undefined;
  readonly withDefaults?: 'report-all' | 'trim' | 'explicit' | undefined;
}

/** A read that leaves out more than state data. */
export interface PartialReadOptions extends ReadOptions {
  /** The descendants to return, as in `a;b/c;d(e;f)`. */
  readonly fields?: string | undefined;
  readonly depth?: number | undefined;
}

export interface ResourceStep {
  readonly name: string;
  readonly segment: string;
  readonly isEntry: boolean;
}

/** What a mount and every node below it can do. `T` is the type of the data, and `Path` its URL without keys. */
export class BaseResource<M extends DeviceModel, Path extends string, T> {
  constructor(
    protected readonly transport: HttpTransport,
    /** The `node-id` of the device. */
    readonly id: string,
    protected readonly steps: readonly ResourceStep[],
  ) {}

  /** A child, by its name in JSON. Without keys, a list or leaf-list stands for all of its entries. */
  at<Name extends ChildName<T>>(name: Name): Resource<M, Join<Path, Name>, Child<T, Name>, IsState<T, Name>>;
  /** One entry of a list, by its keys in the model's order and not encoded; or of a leaf-list, by its value. */
  at<Name extends ChildName<T>>(
    name: Name,
    ...keys: KeyValues<M, Join<Path, Name>, Child<T, Name>>
  ): Resource<M, Join<Path, Name>, ListEntry<Child<T, Name>>, IsState<T, Name>>;
  at(name: string, ...keys: unknown[]): unknown {
    const step = { name, segment: segmentOf(name, keys as KeyValue[]), isEntry: keys.length > 0 };
    return new Resource(this.transport, this.id, [...this.steps, step]);
  }

  /** Reads the value, with no envelope around it. If there is none, the error has the tag `data-missing`. */
  read(options?: ReadOptions & { readonly fields?: undefined; readonly depth?: undefined }): Promise<T>;
  read(options: PartialReadOptions): Promise<Part<M, Path, T>>;
  async read(options: PartialReadOptions = {}): Promise<unknown> {
    const { content, fields, depth, withDefaults } = options;
    const path = `data/${this.path}${queryOf({ content, fields, depth, 'with-defaults': withDefaults })}`;
    const last = this.steps.at(-1);
    if (!last) return this.transport.json('GET', path, undefined, options);
    const value = await this.transport.member('GET', path, undefined, options);
    return last.isEntry ? (value as unknown[])[0] : value;
  }

  /** Invokes an RPC of the device, or an action of this node. Resolves to undefined if the reply has no output. */
  invoke<Name extends OperationName<M, Path>>(
    name: Name,
    ...rest: InputArguments<M, Join<Path, Name>, CallOptions>
  ): Promise<Output<M, Join<Path, Name>>>;
  async invoke(name: string, input?: unknown, options?: unknown): Promise<unknown> {
    const path = `${this.steps.length === 0 ? 'operations' : 'data'}/${this.path}/${segmentOf(name)}`;
    return this.transport.member('POST', path, input === undefined ? undefined : { input }, options as CallOptions);
  }

  /** The changes at or below this resource, state included. Resolves once the stream is open. */
  changes(options: FollowOptions = {}): Promise<Changes> {
    return openEvents(this.transport, changesStream(this.id, this.segments), options);
  }

  protected get path(): string {
    return mountPath(this.id, this.segments);
  }

  private get segments(): string[] {
    return this.steps.map(({ segment }) => segment);
  }
}

/** `T` is named too, since generic code cannot show that a `T` is an `Annotated<T>`. */
type MayAnnotate<T> = T | Annotated<T>;

/** A node of a device's data. `State` is true for state data, for which no write compiles. */
export class Resource<M extends DeviceModel, Path extends string, T, State = false> extends BaseResource<M, Path, T> {
  /** Creates the resource, or replaces it whole. */
  write(value: false extends State ? MayAnnotate<Config<T>> : never, options?: CallOptions): Promise<void> {
    return this.edit('PUT', value, options);
  }

  /** Merges the value into what is there. */
  patch(
    value: false extends State ? MayAnnotate<Part<M, Path, Config<T>>> : never,
    options?: CallOptions,
  ): Promise<void> {
    return this.edit('PATCH', value, options);
  }

  async delete(options?: CallOptions): Promise<void> {
    await this.transport.json('DELETE', `data/${this.path}`, undefined, options);
  }

  private async edit(method: string, value: unknown, options: CallOptions | undefined): Promise<void> {
    const { name, isEntry } = this.steps.at(-1) as ResourceStep;
    await this.transport.json(method, `data/${this.path}`, { [name]: isEntry ? [value] : value }, options);
  }
}
