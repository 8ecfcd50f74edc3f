import { keysIntoBody, onNewUrl, type Plugin, plainText, shortPaths, withoutProvider } from './explorer-plugins.ts';

declare const SwaggerUIBundle: ((options: object) => unknown) & { readonly presets: { readonly apis: unknown } };
declare const SwaggerUIStandalonePreset: unknown;

const API = new URL('../api/v3/', location.origin + location.pathname).pathname;
const PRIMARY = 'urls.primaryName';
/** More nodes would make the page sluggish. The gateway leaves out levels to stay below this number. */
const MAX_NODES = '1200';

const asked = new URLSearchParams(location.search);
const form = document.getElementById('scope') as HTMLFormElement;
const field = (name: string): HTMLInputElement => form.elements.namedItem(name) as HTMLInputElement;

function notify(text: string): void {
  Object.assign(document.getElementById('notice') as HTMLElement, { textContent: text, hidden: text === '' });
}

async function getJson<T>(url: string): Promise<T> {
  const response = await fetch(new URL(url, location.origin));
  const body = await response.json();
  if (!response.ok) throw new Error(body.errors?.error[0]['error-message'] ?? response.statusText);
  return body;
}

interface Choice {
  readonly name: string;
  readonly url: string;
  readonly meta: string;
  /** The value that the form holds for this choice. */
  readonly scope: URLSearchParams;
}

/** `own` is its document's path below the API, and `modules` that of its modules' documents. */
function choiceOf(owner: string, own: string, modules: string, isDefault = false): Choice {
  const name = `${owner} resources - RestConf RFC 8040`;
  const scope = asked.get(PRIMARY) === name || (isDefault && !asked.get(PRIMARY)) ? asked : new URLSearchParams();
  const query = new URLSearchParams(
    [...scope].filter(([key, value]) => value && /^(subtree|depth|width|offset|limit)$/.test(key)),
  );
  if (!query.has('depth')) query.set('max-nodes', MAX_NODES);
  const module = scope.get('module');
  return {
    name,
    scope,
    url: `${API}${module ? modules + encodeURIComponent(module) : own}?${query}`,
    meta: `${API}${own}/meta`,
  };
}

async function fillForm({ name, meta, scope }: Choice): Promise<void> {
  field(PRIMARY).value = name;
  for (const key of ['subtree', 'depth', 'width']) field(key).value = scope.get(key) ?? '';
  const { modules } = await getJson<{ modules: string[] }>(meta);
  if (field(PRIMARY).value !== name) return;
  const options = modules.map((module) => new Option(module, module, false, module === scope.get('module')));
  field('module').replaceChildren(new Option('all', ''), ...options);
}

async function start(): Promise<void> {
  const mounts = await getJson<{ instance: string; id: string }[]>(`${API}mounts`);
  const choices = [
    choiceOf('Controller', 'single', '', true),
    ...mounts.map(({ instance, id }) =>
      choiceOf(decodeURIComponent(/=([^=]*)\/$/.exec(instance)?.[1] ?? ''), `mounts/${id}`, `mounts/${id}/`),
    ),
  ];
  const wanted = asked.get(PRIMARY);
  if (wanted && !choices.some(({ name }) => name === wanted))
    notify(`"${wanted}" is not connected. This is the gateway's own document.`);
  const followChoice: Plugin = onNewUrl((shown) => {
    const choice = choices.find(({ url }) => url === shown);
    if (choice) fillForm(choice).catch((error: Error) => notify(error.message));
  });
  SwaggerUIBundle({
    dom_id: '#swagger-ui',
    urls: choices.map(({ name, url }) => ({ name, url })),
    [PRIMARY]: wanted,
    presets: [SwaggerUIBundle.presets.apis, SwaggerUIStandalonePreset],
    plugins: [plainText, shortPaths, keysIntoBody, withoutProvider, followChoice],
    layout: 'StandaloneLayout',
    docExpansion: 'none',
    defaultModelsExpandDepth: -1,
    filter: true,
    validatorUrl: null,
    responseInterceptor(response: {
      ok: boolean;
      url: string;
      body?: { errors?: { error: Record<string, string>[] } };
    }): unknown {
      if (!response.ok && response.url.includes(API)) notify(response.body?.errors?.error[0]?.['error-message'] ?? '');
      return response;
    },
  });
}

start().catch((error: Error) => notify(error.message));
