export const NETCONF_NAMESPACE = 'urn:ietf:params:xml:ns:netconf:base:1.0';
export const YANG_NAMESPACE = 'urn:ietf:params:xml:ns:yang:1';
export const MONITORING_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring';
export const LIBRARY_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-yang-library';
export const RESTCONF_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-restconf';
/** The namespace of the attribute that marks a default value (RFC 6243 §6). */
export const DEFAULT_NAMESPACE = 'urn:ietf:params:xml:ns:netconf:default:1.0';
export const NOTIFICATION_NAMESPACE = 'urn:ietf:params:xml:ns:netconf:notification:1.0';
export const STREAMS_NAMESPACE = 'urn:ietf:params:xml:ns:netmod:notification';
/** The namespace of the gateway's own module, `ofgate`. */
export const OWN_NAMESPACE = 'urn:ofgate:yang:ofgate';
export const WITH_DEFAULTS_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults';
export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';
