import { mounted, NETCONF } from './device.ts';

export const XNM = 'http://xml.juniper.net/xnm/1.1/xnm';

/** For `hello`: adds a capability. */
export const announcing = (capability) => (xml) =>
  xml.replace('</capabilities>', `<capability>${capability}</capability></capabilities>`);

/** The texts of a reply's `Warning` header. */
export const warningsOf = ({ headers }) =>
  [...(headers.get('warning') ?? '').matchAll(/299 ofgate "((?:[^"\\]|\\.)*)"/g)].map(([, text]) =>
    text.replace(/\\(.)/g, '$1'),
  );

/** Answers an RPC with one part of a long reply, as Huawei does; the last part has no `setId`. */
export const replyInPart = (rpc, content, setId?) =>
  rpc.send(
    `<rpc-reply message-id="${rpc.id}" xmlns="${NETCONF}"${setId ? ` set-id="${setId}"` : ''}>${content}</rpc-reply>`,
  );

/** A mounted device whose `answer` scripts the reply to the next RPC of a name. */
export async function scripted(gateway, options, leaves = {}) {
  const device = await mounted(gateway, { tcp: true, ...options }, { 'min-backoff-millis': 10, ...leaves });
  return Object.assign(device, { answer: (name, content) => device.on(name, (rpc) => rpc.reply(content), 1) });
}
