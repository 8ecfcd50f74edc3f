import { attributeOf } from '../../data/xml/element.ts';
import { escapeAttribute } from '../../data/xml/escape.ts';
import type { ReplyParts } from '../../netconf/client/reply-habits.ts';

const NAMESPACE = 'http://www.huawei.com/netconf/capability/base/1.0';

/** Huawei cuts a reply after about 30 kB. Each part but the last has a `set-id`, which may change from part to part. */
export const HUAWEI_PARTS: ReplyParts = {
  announces: /^http:\/\/www\.huawei\.com\/netconf\/capability\//,
  cursorOf: (reply) => attributeOf(reply, 'set-id') || undefined,
  next: (cursor) => ({ xml: `${getNext(cursor)}/>`, effect: 'read', expect: 'data' }),
  discard: (cursor) => ({ xml: `${getNext(cursor)}><discard/></get-next>`, effect: 'read', expect: 'ok' }),
};

function getNext(cursor: string): string {
  return `<get-next xmlns="${NAMESPACE}" set-id="${escapeAttribute(cursor)}"`;
}
