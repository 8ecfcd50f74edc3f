import type { SourceId } from '../../yang/source.ts';
import type { AdvertisedModule } from '../schema/discovery.ts';

// The modules that ship with ofgate for the switches that serve none.

const OF_1_1 = { name: 'of-config1.1', revision: '' };
export const OF_1_1_1 = { name: 'of-config1.1.1', revision: '2011-12-07', namespace: 'urn:onf:of111:config:yang' };
const OF_2014 = { name: 'of-config', revision: '2014-06-01' };
export const OF_OVS = { name: 'of-config', revision: '2015-02-11', namespace: 'urn:onf:config:yang' };
export const XDPD = { name: 'xdpd-mgmt', revision: '2014-10-01', namespace: 'urn:xdpd:mgmt:yang' };

/** What a switch that names no module showed of itself. */
export interface ProbeResult {
  readonly modules: readonly AdvertisedModule[];
  /** Whether the switch answered an empty filter with no data. */
  readonly obeysFilters: boolean;
}

/**
 * The first row that fits gives the module. Versions share namespaces, so a row may also ask for an element, as
 * "parent/child". OF-CONFIG 1.0 is never chosen: its data cannot be told from that of 1.1, which holds all of it.
 */
const MODELS: readonly { readonly namespace: RegExp; readonly shows?: RegExp; readonly module: SourceId }[] = [
  {
    namespace: /^urn:onf:config:yang$/,
    shows: /^port\/resource-id|\/(configuration-points|enabled|role)$/,
    module: OF_2014,
  },
  { namespace: /^urn:onf:config:yang$/, module: OF_OVS },
  { namespace: /^urn:onf:params:xml:ns:onf:of12:config$/, module: OF_1_1 },
  { namespace: /^[\w:./-]+$/, shows: /\/logical-switch$/, module: OF_1_1 },
  { namespace: /^[\w:./-]+$/, module: OF_1_1_1 },
];

/** The modules for a switch whose `capable-switch` is in `namespace`, and whose data has those elements and namespaces. */
export function modulesFor(
  namespace: string,
  shape: { readonly pairs: ReadonlySet<string>; readonly namespaces: ReadonlySet<string> },
  capabilities: readonly string[],
): (SourceId & { readonly namespace: string })[] {
  const model = MODELS.find(
    (row) => row.namespace.test(namespace) && (!row.shows || [...shape.pairs].some((pair) => row.shows?.test(pair))),
  );
  const isXdpd = shape.namespaces.has(XDPD.namespace) || capabilities.some((text) => text.startsWith(XDPD.namespace));
  return model ? [{ ...model.module, namespace }, ...(isXdpd ? [XDPD] : [])] : [];
}
