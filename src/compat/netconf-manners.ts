import { type ServerManners, STANDARD_MANNERS } from '../netconf/server/manners.ts';
import type { DialectName } from '../restconf/dialect.ts';

/** The errors that OpenDaylight's scripts compare whole. None has a path. */
const ERRORS = [
  { operation: undefined, type: 'rpc', tag: 'missing-attribute', message: 'Missing attribute rpc' },
  {
    operation: 'edit-config',
    type: 'protocol',
    tag: 'data-exists',
    message: 'Data already exists, cannot execute CREATE operation',
  },
  {
    operation: 'edit-config',
    type: 'protocol',
    tag: 'data-missing',
    message: 'Data is missing, cannot execute DELETE operation',
  },
] as const;

/** How the gateway's NETCONF server behaves, by the setting restconf-dialect. */
export const NETCONF_MANNERS: Readonly<Record<DialectName, ServerManners>> = {
  standard: STANDARD_MANNERS,
  opendaylight: {
    defaultOperations: [...STANDARD_MANNERS.defaultOperations, 'create'],
    replacesUnnamed: false,
    sortsAttributes: true,
    reword(detail, operation) {
      // An app tag marks a broken constraint, such as a reference to nothing, which is another error.
      const known = !detail.appTag && ERRORS.find((error) => error.operation === operation && error.tag === detail.tag);
      return known ? { type: known.type, tag: known.tag, message: known.message, bad: detail.bad } : detail;
    },
  },
};
