import type { EditRules } from '../data/patch/patch-edit.ts';
import type { PathRules } from '../data/path/url.ts';
import type { ReadRules } from '../data/read/absent.ts';

/** What the fleet needs of a RESTCONF dialect, so that a path in an RPC means what it would mean in a URL. */
export type DialectRules = PathRules & ReadRules & EditRules;

/** A URL root, such as `/rests`, and the rules for the RPCs that come in below it. */
export interface RootRules {
  readonly prefix: string;
  readonly dialect: DialectRules;
}
