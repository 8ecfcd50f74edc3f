/** The little of Swagger UI's plugin API that is used here. */
interface System {
  readonly React: { createElement(type: unknown, properties: object | null, ...children: unknown[]): unknown };
  readonly oas3Selectors: { requestBodyValue(path: string, method: string): unknown };
  readonly oas3Actions: { setRequestBodyValue(change: { value: string; pathMethod: PathMethod }): void };
}

interface Parameter {
  get(name: string): string | undefined;
  getIn(names: string[]): unknown;
}

type PathMethod = readonly [path: string, method: string];
type Action<Arguments extends unknown[]> = (...given: Arguments) => unknown;
export type Plugin = (system: System) => object;

/** Shows descriptions as the text that they are, with no links or markup. */
export const plainText: Plugin = ({ React }) => ({
  wrapComponents: {
    Markdown:
      () =>
      ({ source }: { source: unknown }): unknown =>
        typeof source === 'string' && source !== ''
          ? React.createElement(
              'div',
              { className: 'renderedMarkdown' },
              React.createElement('p', { className: 'prose' }, source.replace(/\\(\W|_)/g, '$1')),
            )
          : null,
  },
});

/** Leaves out of each heading the long way to the mount, which is the same for all. */
export const shortPaths: Plugin = ({ React }) => ({
  wrapComponents: {
    OperationSummaryPath:
      () =>
      ({ operationProps }: { operationProps: Parameter }): unknown => {
        const path = operationProps.get('path') ?? '';
        const className = `opblock-summary-path${operationProps.get('deprecated') ? '__deprecated' : ''}`;
        return React.createElement(
          'span',
          { className, 'data-path': path, title: path },
          path.replace(/^.*\/(?=yang-ext:mount$)|^.*\/yang-ext:mount\//, '…/'),
        );
      },
  },
});

export function onNewUrl(listener: (url: string) => void): Plugin {
  const updateUrl =
    (original: Action<[string]>): Action<[string]> =>
    (url) => {
      listener(url);
      return original(url);
    };
  return () => ({ statePlugins: { spec: { wrapActions: { updateUrl } } } });
}

/** An entry's keys must be the same in URL and body. This copies a key that is typed into the body on the page. */
export const keysIntoBody: Plugin = () => {
  const changeParamByIdentity =
    (
      original: Action<[PathMethod, Parameter, unknown, boolean]>,
      system: System,
    ): Action<[PathMethod, Parameter, unknown, boolean]> =>
    (pathMethod, parameter, value, isXml) => {
      const [path, method] = pathMethod;
      const body = system.oas3Selectors.requestBodyValue(path, method);
      const isOwnKey = method !== 'post' && path.slice(path.lastIndexOf('/')).includes(`{${parameter.get('name')}}`);
      if (isOwnKey && typeof body === 'string' && value !== null && value !== undefined) {
        const isText = typeof parameter.get('example') === 'string';
        const changed = withKey(body, parameter.get('x-leaf') ?? '', String(value), isText);
        if (changed !== body) system.oas3Actions.setRequestBodyValue({ value: changed, pathMethod });
      }
      return original(pathMethod, parameter, value, isXml);
    };
  return { statePlugins: { spec: { wrapActions: { changeParamByIdentity } } } };
};

/** A body that does not parse is left as it is. OpenConfig repeats each key in `config`. */
function withKey(body: string, leaf: string, text: string, isText: boolean): string {
  if (body.trimStart().startsWith('<')) {
    const { documentElement: entry } = new DOMParser().parseFromString(body, 'application/xml');
    if (entry.querySelector('parsererror')) return body;
    const holders = [entry, ...[...entry.children].filter(({ localName }) => localName === 'config')];
    const keys = entry.childElementCount === 0 ? [entry] : holders.flatMap(({ children }) => [...children]);
    for (const key of keys) if (key.localName === leaf) key.textContent = text;
    return new XMLSerializer().serializeToString(entry);
  }
  try {
    const parsed: Record<string, (Record<string, unknown> | string)[]> = JSON.parse(body);
    const [entries = []] = Object.values(parsed);
    const [entry] = entries;
    const value = !isText && /^(-?\d{1,10}|true|false)$/.test(text) ? JSON.parse(text) : text;
    if (typeof entry !== 'object') entries[0] = value;
    else for (const holder of [entry, Object(entry.config)]) if (leaf in holder) holder[leaf] = value;
    return JSON.stringify(parsed, null, 2);
  } catch {
    return body;
  }
}

/** Swagger UI would fetch the OpenID provider's metadata, which the page's policy forbids. The page has its session anyway. */
export const withoutProvider: Plugin = () => ({
  statePlugins: {
    spec: {
      wrapActions: {
        updateJsonSpec:
          (update: Action<[unknown]>) =>
          (document: { components?: { securitySchemes?: { sso?: unknown } } }): unknown => {
            delete document.components?.securitySchemes?.sso;
            return update(document);
          },
      },
    },
  },
});
