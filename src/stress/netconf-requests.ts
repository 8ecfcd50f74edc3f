import { childElements, ElementBuilder, ownText, type XmlElement } from '../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { XmlError, XmlScanner } from '../data/xml/scanner.ts';
import type { Operation } from '../netconf/client/operations.ts';
import { describeOffset } from '../runtime/text.ts';
import type { TextTemplate } from './template.ts';

export type StressOperation = 'get-config' | 'get' | 'edit-config' | 'rpc';
export type StressTarget = 'candidate' | 'running';

/** The RPC of request number `index`. Only an edit looks at `target`. */
export type RpcTemplate = (index: number, target: StressTarget) => Operation;

/** `body` is a subtree filter, a configuration or a whole operation, and `what` names it in errors. */
export function requestsOf(operation: StressOperation, body: TextTemplate | undefined, what: string): RpcTemplate {
  const isRead = operation === 'get' || operation === 'get-config';
  if (!body && !isRead) throw new Error(`${operation} needs --body or --body-file`);
  const tops = body ? topElements(body(0), what) : [];
  const isOnly = (name: string): boolean =>
    tops.length === 1 && tops[0]?.name === name && ['', NETCONF_NAMESPACE].includes(tops[0].namespace);
  if (isOnly('rpc')) throw new Error(`${what}: leave out the <rpc> around the operation`);
  if (operation === 'rpc' && tops.length > 1) throw new Error(`${what}: an RPC is one element, not ${tops.length}`);
  const [open, close] = isRead ? ['<filter type="subtree">', '</filter>'] : ['<config>', '</config>'];
  const isWhole = operation === 'rpc' || isOnly(isRead ? 'filter' : 'config');
  return (index, target) => {
    const content = body ? (isWhole ? body(index) : open + body(index) + close) : '';
    if (operation === 'rpc') return { xml: content, effect: 'write', expect: 'output' };
    const datastore = {
      get: '',
      'get-config': '<source><running/></source>',
      'edit-config': `<target><${target}/></target>`,
    }[operation];
    // The user's filter or configuration goes out as it was written, with any attributes that it has.
    const xml = `<${operation}>${datastore}${content}</${operation}>`;
    return { xml, effect: isRead ? 'read' : 'write', expect: isRead ? 'data' : 'ok' };
  };
}

/** Parses the body before the run: a server answers malformed XML by ending the session, with little explanation. */
function topElements(xml: string, what: string): XmlElement[] {
  const start = '<body>';
  const builder = new ElementBuilder();
  const scanner = new XmlScanner(builder, false);
  try {
    scanner.write(`${start}${xml}</body>`);
    scanner.end();
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    const offset = error.offset - start.length;
    const problem = offset < xml.length ? error.message : 'an element, tag or comment is not closed';
    throw new Error(`${what}, ${describeOffset(xml, offset)}: ${problem}`);
  }
  const root = builder.elements[0] as XmlElement;
  const tops = childElements(root);
  if (tops.length === 0 || ownText(root).trim() !== '') throw new Error(`${what} must hold XML elements, and no more`);
  return tops;
}
