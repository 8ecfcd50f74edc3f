import type { Path } from '../data/path/path.ts';
import { MOUNT_STEP, splitAtMount } from '../data/path/path.ts';
import { checkKeyed, isMountSegment, parsePath, splitPath } from '../data/path/url.ts';
import type { Schema } from '../yang/schema.ts';
import type { Dialect } from './dialect.ts';

/** A URL's path, split at `yang-ext:mount`. */
export interface SplitUrl {
  /** Undefined if the URL stays in the gateway's own data. */
  readonly mountPoint: Path | undefined;
  /** The segments after the mount step, or all of them if there is none. */
  readonly rest: readonly string[];
}

const MOUNT = `/${MOUNT_STEP}`;
const MAX_CACHED = 20_000;
const MAX_PREFIX_LENGTH = 300;

/** Every request to a device starts with the same long path to its node, so that prefix is parsed once and cached. */
export class MountPoints {
  private readonly cache = new Map<string, { readonly dialect: Dialect; readonly mountPoint: Path }>();

  constructor(private readonly own: Schema) {}

  /** `rawPath` is the URL's whole path, of which the first `start` characters are its root. */
  split(rawPath: string, start: number, dialect: Dialect): SplitUrl {
    const at = rawPath.indexOf(MOUNT);
    const end = at + MOUNT.length;
    const isCacheable = at > 0 && at < MAX_PREFIX_LENGTH && rawPath[end] === '/' && rawPath[end + 1] !== '/';
    const prefix = isCacheable ? rawPath.slice(0, at) : undefined;
    const cached = prefix === undefined ? undefined : this.cache.get(prefix);
    if (cached?.dialect === dialect) return { mountPoint: cached.mountPoint, rest: splitPath(rawPath.slice(end)) };
    const { toMount, rest } = splitAtMount(splitPath(rawPath.slice(start)), isMountSegment);
    if (!toMount) return { mountPoint: undefined, rest };
    const mountPoint = parsePath(this.own, [], toMount, dialect);
    checkKeyed(mountPoint);
    if (this.cache.size >= MAX_CACHED) this.cache.clear();
    if (prefix?.length === start + 1 + toMount.join('/').length) this.cache.set(prefix, { dialect, mountPoint });
    return { mountPoint, rest };
  }
}
