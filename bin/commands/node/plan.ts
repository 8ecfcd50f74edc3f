import { isIP } from 'node:net';
import type { ListedNode } from '../../../src/client/index.ts';
import { quote, suggest } from '../../../src/runtime/suggest.ts';
import { labelsOf, OWN, type Setting, settingsOf } from './columns.ts';
import type { Cell, Row } from './rows.ts';

/** What the gateway has now. */
export interface Present {
  readonly nodes: ReadonlyMap<string, ListedNode>;
  /** Whether each stored node has its leaves inside `netconf-node`. A device that has only called home is not stored. */
  readonly isNested: ReadonlyMap<string, boolean>;
  readonly credentials: readonly string[];
  readonly jumpHosts: readonly string[];
}

export interface ValueChange {
  readonly kind: 'setting' | 'label';
  readonly name: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export interface NodeChange {
  readonly node: string;
  readonly action: 'add' | 'change' | 'remove';
  readonly change: readonly ValueChange[];
}

const LABEL_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_./-]{0,252}$/u;
const HOST_NAME = /^(?![\d.]+$)\w([\w-]*\w)?(\.\w([\w-]*\w)?)*\.?$/;
const INVISIBLE = /[\p{Cc}\p{Cf}]/u;
const NOT_IN_XML = /(?![\t\r\n\x7f-\x9f])\p{Cc}/u;
const MAX_LENGTHS = { label: 255, description: 1000 } as const;

/** Every fault of the rows, so that one round of corrections is enough. */
export function faultsOf(rows: readonly Row[], present: Present): string[] {
  const faults: string[] = [];
  const note = ({ place }: Cell, problem: string | undefined): void =>
    void (problem && faults.push(`${place}: ${problem}`));
  const places = new Map<string, string>();
  const wrongNames = new Set<string>();
  for (const { id, settings, labels } of rows) {
    const earlier = places.get(id.text);
    if (id.text === '') note(id, 'the node has no id');
    else if (INVISIBLE.test(id.text)) note(id, `${quote(id.text)} has an invisible character in it`);
    else if (earlier) note(id, `${quote(id.text)} is also in ${earlier}`);
    else if (!settings.has('host') && !present.nodes.has(id.text))
      note(id, `${quote(id.text)} is a new node, and needs a host`);
    places.set(id.text, earlier ?? id.place);
    for (const [name, cell] of settings) note(cell, faultOfSetting(name, cell.text, present));
    for (const [name, cell] of labels) {
      if (cell.text === '' || wrongNames.has(name)) continue;
      const isWrong = !LABEL_NAME.test(name) || name.startsWith(OWN);
      if (isWrong) wrongNames.add(name);
      note(
        cell,
        isWrong
          ? `${quote(name)} cannot name a label; use letters, digits and _ . / -`
          : faultOfText(cell.text, MAX_LENGTHS.label),
      );
    }
  }
  return faults;
}

function faultOfSetting(name: Setting, text: string, { credentials, jumpHosts }: Present): string | undefined {
  if (text === '') return name === 'host' ? 'the node has no host' : undefined;
  const unknown = (known: readonly string[], what: string, command: string): string | undefined =>
    known.includes(text)
      ? undefined
      : `there is no ${what} ${quote(text)}${suggest(text, known) || `; make it with "ofgate ${command} set"`}`;
  switch (name) {
    case 'host':
      return isIP(text) || HOST_NAME.test(text) ? undefined : `${quote(text)} is not an address or a host name`;
    case 'port':
      return portIn(text) ? undefined : `${quote(text)} is not a port from 1 to 65535`;
    case 'credential':
      return unknown(credentials, 'credential', 'credential');
    case 'via':
      return unknown(jumpHosts, 'jump host', 'jump-host');
    case 'description':
      return faultOfText(text, MAX_LENGTHS.description);
  }
}

function faultOfText(text: string, maxLength: number): string | undefined {
  if (NOT_IN_XML.test(text)) return `${quote(text)} has a control character in it`;
  return [...text].length > maxLength ? `the text is longer than ${maxLength} characters` : undefined;
}

/** A spreadsheet may show a whole number as `830.0` or `17,830`. `22.000` could be either, and is refused. */
function portIn(text: string): string | undefined {
  const digits = text.replace(/[.,]0{1,2}$/, '').replace(/^([1-9]\d?)(?![.,]000)[.,'\s](\d{3})$/, '$1$2');
  return /^\d+$/.test(digits) && Number(digits) >= 1 && Number(digits) <= 65535 ? String(Number(digits)) : undefined;
}

/** What must change for the gateway to agree with rows that have no faults. */
export function planOf(rows: readonly Row[], present: Present, prunes: boolean): NodeChange[] {
  const changes = rows.flatMap(({ id: { text: node }, settings, labels }): NodeChange[] => {
    const listed = present.nodes.get(node);
    if (listed && !present.isNested.has(node)) return [];
    const [oldSettings, oldLabels] = listed ? [settingsOf(listed), labelsOf(listed)] : [];
    // An empty port is no reason to move a node that has one.
    const given = [...settings].filter(([name, { text }]) => name !== 'port' || text !== '');
    const change = [
      ...given.flatMap(([name, { text }]) =>
        changeOf('setting', name, oldSettings?.[name], name === 'port' ? (portIn(text) ?? '') : text),
      ),
      ...[...labels].flatMap(([name, { text }]) => changeOf('label', name, oldLabels?.get(name), text)),
    ];
    return change.length > 0 ? [{ node, action: listed ? 'change' : 'add', change }] : [];
  });
  const kept = new Set(rows.map(({ id }) => id.text));
  const gone = prunes ? [...present.isNested.keys()].filter((id) => !kept.has(id)) : [];
  return [...changes, ...gone.map((node): NodeChange => ({ node, action: 'remove', change: [] }))];
}

function changeOf(kind: ValueChange['kind'], name: string, before: string | undefined, text: string): ValueChange[] {
  const isSame = kind === 'setting' && name === 'host' ? isSameHost(before ?? '', text) : (before ?? '') === text;
  return isSame ? [] : [{ kind, name, before, after: text || undefined }];
}

/** The gateway keeps an IPv6 address in its canonical form. */
function isSameHost(a: string, b: string): boolean {
  const canonical = (host: string): string =>
    URL.canParse(`http://[${host}]`) ? new URL(`http://[${host}]`).hostname : host.toLowerCase();
  return a === b || canonical(a) === canonical(b);
}
