import type { FuzzTarget } from './target.ts';
import { jsonTarget, replyTarget, xmlTarget } from './targets/codecs.ts';
import { framingTarget } from './targets/framing.ts';
import { fieldsTarget, urlTarget } from './targets/urls.ts';
import { patternTarget, yangTarget } from './targets/yang.ts';

export const TARGETS: Readonly<Record<string, FuzzTarget>> = {
  yang: yangTarget,
  pattern: patternTarget,
  url: urlTarget,
  fields: fieldsTarget,
  framing: framingTarget,
  json: jsonTarget,
  xml: xmlTarget,
  reply: replyTarget,
};
