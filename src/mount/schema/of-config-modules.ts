import type { AdvertisedModule } from './discovery.ts';

// The modules that ship with ofgate for the switches that serve none.

export const OF_1_1 = { name: 'of-config1.1', revision: '' };
export const OF_1_1_1 = { name: 'of-config1.1.1', revision: '2011-12-07', namespace: 'urn:onf:of111:config:yang' };
export const OF_2014 = { name: 'of-config', revision: '2014-06-01' };
export const OF_OVS = { name: 'of-config', revision: '2015-02-11', namespace: 'urn:onf:config:yang' };
export const XDPD = { name: 'xdpd-mgmt', revision: '2014-10-01', namespace: 'urn:xdpd:mgmt:yang' };

/** What a switch that names no module showed of itself. */
export interface ProbeResult {
  readonly modules: readonly AdvertisedModule[];
  /** Whether the switch answered an empty filter with no data. */
  readonly obeysFilters: boolean;
}
