const NODE = 'xmlns="urn:opendaylight:netconf-node-topology"';

/** The XML of a topology with one node, for an `edit-config`. */
export const nodeXml = (id, port, password = 'admin') =>
  `<network-topology xmlns="urn:TBD:params:xml:ns:yang:network-topology"><topology><topology-id>topology-netconf</topology-id><node><node-id>${id}</node-id>` +
  `<host ${NODE}>127.0.0.1</host><port ${NODE}>${port}</port>` +
  `<login-password-unencrypted ${NODE}><username>admin</username><password>${password}</password></login-password-unencrypted></node></topology></network-topology>`;
