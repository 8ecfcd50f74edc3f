import { once } from 'node:events';
import { get as getHttp, type IncomingMessage } from 'node:http';
import { get as getHttps } from 'node:https';
import { childElements, childText, ownText, parseXml, type XmlElement } from '../../data/xml/element.ts';
import { describeSocketError } from '../../netconf/transport/link.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import { decodeText } from '../../runtime/text.ts';
import { pickRevision, type SourceId } from '../../yang/source.ts';
import type { LibrarySettings } from '../settings.ts';
import type { Download } from './downloads.ts';

/** The library, or one module of it, could not be fetched. A later attempt may succeed. */
export class LibraryError extends Error {}

interface ModuleLocation extends SourceId {
  readonly location: string;
}

const TIMEOUT_MILLIS = 30_000;
const MAX_BYTES = 32 * 1024 * 1024;

/** Fetches modules from the URLs that a YANG library lists, in either revision and encoding (RFC 7895, 8525). */
export function httpLibrary(settings: LibrarySettings, signal: AbortSignal, allowed: Networks | undefined): Download {
  let index: Promise<ModuleLocation[]> | undefined;
  return async ({ name, revision }) => {
    index ??= fetchText(settings.url, 'application/yang-data+json, */*;q=0.5', settings, { signal, allowed }).then(
      parseIndex,
    );
    const fitting = (await index).filter((entry) => entry.name === name && (!revision || entry.revision === revision));
    const found = pickRevision(fitting, revision);
    return found && fetchText(found.location, 'application/yang, */*;q=0.5', settings, { signal, allowed });
  };
}

async function fetchText(
  location: string,
  accept: string,
  settings: LibrarySettings,
  { signal, allowed }: { readonly signal: AbortSignal; readonly allowed: Networks | undefined },
): Promise<string> {
  const { credentials } = settings;
  const library = new URL(settings.url);
  try {
    const url = new URL(location, library);
    if (!/^https?:$/.test(url.protocol) || url.username)
      throw new Error('it lists a URL that is not plain HTTP or HTTPS');
    // The login is for the library's own server, whatever other hosts its list may name.
    const login = credentials && url.origin === library.origin && `${credentials.username}:${credentials.password}`;
    const request = (url.protocol === 'https:' ? getHttps : getHttp)(url, {
      headers: { accept, ...(login && { authorization: `Basic ${Buffer.from(login).toString('base64')}` }) },
      agent: false,
      signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MILLIS)]),
      ...allowed?.confine(url.hostname.replace(/^\[|\]$/g, '')),
    });
    const [response] = (await once(
      request.on('error', () => {}),
      'response',
    )) as [IncomingMessage];
    const parts: Uint8Array[] = [];
    let size = 0;
    for await (const part of response) {
      size += part.length;
      if (size > MAX_BYTES) throw new Error(`${url.pathname} is larger than the limit of ${MAX_BYTES} bytes`);
      parts.push(part);
    }
    if (response.statusCode !== 200) throw new Error(`${url.pathname} answered ${response.statusCode}`);
    return decodeText(Buffer.concat(parts));
  } catch (error) {
    throw new LibraryError(`the YANG library at ${library.origin}: ${describeSocketError(error as Error)}`);
  }
}

function parseIndex(text: string): ModuleLocation[] {
  try {
    return text.trimStart().startsWith('<') ? inXml(parseXml(text)) : inJson(JSON.parse(text));
  } catch {
    throw new LibraryError("the YANG library's answer is neither JSON nor XML");
  }
}

// Whatever has a name and a URL is a module or a submodule, wherever the library's revision puts it.

function inJson(value: unknown): ModuleLocation[] {
  if (typeof value !== 'object' || value === null) return [];
  const { name, revision = '', schema, location = schema } = value as Record<string, unknown>;
  const [url] = [location].flat();
  const own =
    typeof name === 'string' && typeof url === 'string' ? [{ name, revision: String(revision), location: url }] : [];
  return [...own, ...Object.values(value).flatMap(inJson)];
}

function inXml(element: XmlElement): ModuleLocation[] {
  const name = childText(element, 'name');
  const url = childElements(element).find((member) => member.name === 'schema' || member.name === 'location');
  const location = url && ownText(url).trim();
  const own = name && location ? [{ name, revision: childText(element, 'revision') ?? '', location }] : [];
  return [...own, ...childElements(element).flatMap(inXml)];
}
