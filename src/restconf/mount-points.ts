import type { Path } from '../data/path/path.ts';
import { checkKeyed, isMountSegment, parsePath, splitPath } from '../data/path/url.ts';
import type { Schema } from '../yang/schema.ts';
import type { Dialect } from './dialect.ts';

/** A URL's path, split at `yang-ext:mount`. */
export interface SplitUrl {
  /** Undefined if it stays in the gateway's own data. */
  readonly mountPoint: Path | undefined;
  readonly rest: readonly string[];
}

const MOUNT = '/yang-ext:mount';
const MAX_KNOWN = 20_000;
const MAX_LENGTH = 300;

/** Every request to a device starts with the same long way to its node, so that is parsed once. */
export class MountPoints {
  private readonly known = new Map<string, { readonly dialect: Dialect; readonly mountPoint: Path }>();

  constructor(private readonly own: Schema) {}

  /** `rawPath` is the URL's whole path, of which the first `start` characters are its root. */
  cross(rawPath: string, start: number, dialect: Dialect): SplitUrl {
    const at = rawPath.indexOf(MOUNT);
    const end = at + MOUNT.length;
    const way =
      at > 0 && at < MAX_LENGTH && rawPath[end] === '/' && rawPath[end + 1] !== '/' ? rawPath.slice(0, at) : undefined;
    const known = way === undefined ? undefined : this.known.get(way);
    if (known?.dialect === dialect) return { mountPoint: known.mountPoint, rest: splitPath(rawPath.slice(end)) };
    const segments = splitPath(rawPath.slice(start));
    const mountAt = segments.findIndex(isMountSegment);
    if (mountAt < 0) return { mountPoint: undefined, rest: segments };
    const mountPoint = parsePath(this.own, [], segments.slice(0, mountAt), dialect);
    checkKeyed(mountPoint);
    if (this.known.size >= MAX_KNOWN) this.known.clear();
    if (way?.length === start + 1 + segments.slice(0, mountAt).join('/').length)
      this.known.set(way, { dialect, mountPoint });
    return { mountPoint, rest: segments.slice(mountAt + 1) };
  }
}
