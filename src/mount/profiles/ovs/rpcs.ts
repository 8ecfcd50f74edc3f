import {
  attributeOf,
  childElement,
  childElements,
  childText,
  ownText,
  type XmlElement,
} from '../../../data/xml/element.ts';
import { TOP } from './entries.ts';
import { BAD_BRIDGE_NAME, MARKUP } from './values.ts';

const EMPTIES = 'Open vSwitch would empty OVSDB, and every bridge would lose its flows and VLAN tags';
const ADVICE = 'edit the data through RESTCONF instead';

/** Why a user's own RPC must not reach ofc-server. */
export function whyRefused(rpc: XmlElement): string | undefined {
  const harm = harmOf(rpc);
  return harm && `${harm}; ${ADVICE}`;
}

function harmOf(rpc: XmlElement): string | undefined {
  const isOfRunning = childElement(rpc, 'target', 'running') !== undefined;
  if (rpc.name === 'commit' || (isOfRunning && /^(copy|delete)-config$/.test(rpc.name))) return EMPTIES;
  if (rpc.name !== 'edit-config') return undefined;
  // ofc-server keeps one way back for all datastores, so even an edit of the candidate can roll running back.
  if (childText(rpc, 'error-option') === 'rollback-on-error') return `to roll back on an error, ${EMPTIES}`;
  if (!isOfRunning) return undefined;
  if (childText(rpc, 'test-option') !== 'set') return `unless test-option is set, a test may fail, and then ${EMPTIES}`;
  if (childText(rpc, 'default-operation') === 'replace') return `for the default-operation replace, ${EMPTIES}`;
  if (childElement(rpc, 'url')) return 'the gateway cannot tell whether the edit at a URL would empty OVSDB';
  return childElements(childElement(rpc, 'config'), TOP).map(harmOfConfig).find(Boolean);
}

function harmOfConfig(top: XmlElement): string | undefined {
  const operationOf = (element: XmlElement): string => attributeOf(element, 'operation') ?? 'merge';
  if (operationOf(top) !== 'merge') return `for an operation on ${TOP}, ${EMPTIES}`;
  const bridges = childElements(top, 'logical-switches').flatMap((list) => childElements(list));
  const sweeping =
    childElements(top).find((child) => child.name !== 'id' && operationOf(child) !== 'merge') ??
    bridges.find((bridge) => operationOf(bridge) === 'replace');
  if (sweeping) return `to ${operationOf(sweeping)} ${sweeping.name}, Open vSwitch would destroy all that it holds`;
  if (bridges.some((bridge) => BAD_BRIDGE_NAME.isBrokenBy(childText(bridge, 'id') ?? '')))
    return BAD_BRIDGE_NAME.reason;
  return holdsMarkup(top) ? MARKUP.reason : undefined;
}

function holdsMarkup(element: XmlElement): boolean {
  return MARKUP.isBrokenBy(ownText(element)) || childElements(element).some(holdsMarkup);
}
