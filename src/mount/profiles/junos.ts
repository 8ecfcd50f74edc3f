import { childElements, childText, elementOf, type XmlElement } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import type { VendorVerdicts } from '../../netconf/client/reply-habits.ts';
import { type Profile, STANDARD } from './profile.ts';

const XNM = 'http://xml.juniper.net/xnm/1.1/xnm';
const JUNIPER = /^https?:\/\/(xml|yang)\.juniper\.net\//;
const TOP = 'configuration';

export const JUNOS: Profile = {
  ...STANDARD,
  name: 'junos',
  recognises: ({ schema, hello }) => [...hello, ...schema.namespaces.keys()].some((uri) => JUNIPER.test(uri)),
  sharedNamespace: {
    namespace: XNM,
    // OpenConfig and custom modules keep their own namespaces.
    holds: ({ name, config, module }) => config && (name === TOP || JUNIPER.test(module.namespace)),
    sample: `<${TOP} xmlns="${XNM}"><version/></${TOP}>`,
  },
  // The namespace of these attributes has the release in it.
  isStamp: ({ name, namespace }) => JUNIPER.test(namespace) && /^(changed|commit)(-|$)/.test(name),
  ownCommit: { name: 'commit-configuration', timeoutUnitSeconds: 60 },
  omitsOk: true,
};

const RESULTS = /^(commit|load-configuration)-results$/;
const SUCCESS = /^(ok|commit-success|load-success)$/;

/** `<xnm:error>` and `<xnm:warning>` come from Junos's own XML protocol, which shows through its NETCONF. */
export const JUNOS_VERDICTS: VendorVerdicts = {
  isError({ name, namespace, scope }, outermost) {
    if ((name !== 'error' && name !== 'warning') || namespace !== XNM) return false;
    // Data in this namespace has both names too, as levels of syslog, but never gives them a prefix.
    const isPrefixed = scope.resolve('xnm') === XNM || scope.resolve('') !== XNM;
    return outermost === undefined || (outermost !== TOP && isPrefixed);
  },
  asRpcError(error) {
    const field = (name: string, ...content: XmlElement['content']): XmlElement =>
      elementOf(name, NETCONF_NAMESPACE, content);
    const details = childElements(error).filter(({ name }) => name !== 'message' && name !== 'edit-path');
    return field(
      'rpc-error',
      field('error-severity', error.name),
      field('error-path', childText(error, 'edit-path') ?? ''),
      field('error-message', childText(error, 'message') ?? childText(error) ?? ''),
      field('error-info', ...details),
    );
  },
  isOk: (results) => RESULTS.test(results.name) && showsSuccess(results),
  isWrapper: ({ name }) => RESULTS.test(name),
};

/** A chassis with several routing engines reports on each. */
function showsSuccess(results: XmlElement): boolean {
  const engines = childElements(results, 'routing-engine');
  return (
    childElements(results).some(({ name }) => SUCCESS.test(name)) || (engines.length > 0 && engines.every(showsSuccess))
  );
}
