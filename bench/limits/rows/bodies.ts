import type { Reply } from '../../../dev/lab/client.ts';
import { type Encoding, times } from '../row.ts';
import { NAMESPACE } from '../scripted-device.ts';
import type { Trial } from '../trial.ts';

export interface Body {
  readonly text: string;
  readonly headers: Record<string, string>;
}

const entry = (index: number): object => ({ name: `e${index}`, value: index + 1 });
const entryXml = (index: number): string => `<name>e${index}</name><value>${index + 1}</value>`;

export function accepting(encoding: Encoding): Record<string, string> {
  return { accept: `application/yang-data+${encoding}` };
}

/** A table in which `e0` has the value 1, `e1` has 2, and so on. */
export function tableBody(encoding: Encoding, entries: number): Body {
  const text =
    encoding === 'json'
      ? JSON.stringify({ 'bulk:table': { entry: times(entries, entry) } })
      : `<table xmlns="${NAMESPACE}">${times(entries, (index) => `<entry>${entryXml(index)}</entry>`).join('')}</table>`;
  return { text, headers: accepting(encoding) };
}

/** A YANG Patch that gives the first entries the values of `tableBody`, in an edit each. */
export function mergesBody(encoding: Encoding, edits: number): Body {
  return yangPatch(encoding, edits, (index) => ({
    leaves: { operation: 'merge', target: `/entry=e${index}` },
    value:
      encoding === 'json' ? { 'bulk:entry': [entry(index)] } : `<entry xmlns="${NAMESPACE}">${entryXml(index)}</entry>`,
  }));
}

/** A YANG Patch that inserts `r0`, `r1` and so on, each right after the rule `top`. */
export function insertsBody(encoding: Encoding, edits: number): Body {
  return yangPatch(encoding, edits, (index) => ({
    leaves: { operation: 'insert', target: `/rule=r${index}`, point: '/rule=top', where: 'after' },
    value:
      encoding === 'json'
        ? { 'bulk:rule': [{ name: `r${index}` }] }
        : `<rule xmlns="${NAMESPACE}"><name>r${index}</name></rule>`,
  }));
}

function yangPatch(
  encoding: Encoding,
  count: number,
  editAt: (index: number) => { leaves: Record<string, string>; value: object | string },
): Body {
  const edits = times(count, (index) => {
    const { leaves, value } = editAt(index);
    return { 'edit-id': String(index), ...leaves, value };
  });
  const editXml = (edit: object): string =>
    `<edit>${Object.entries(edit)
      .map(([name, value]) => `<${name}>${value}</${name}>`)
      .join('')}</edit>`;
  const text =
    encoding === 'json'
      ? JSON.stringify({ 'ietf-yang-patch:yang-patch': { 'patch-id': 'bulk', edit: edits } })
      : `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>bulk</patch-id>${edits.map(editXml).join('')}</yang-patch>`;
  return { text, headers: { ...accepting(encoding), 'content-type': `application/yang-patch+${encoding}` } };
}

export function sendMeasured(trial: Trial, method: string, url: string, { text, headers }: Body): Promise<Reply> {
  return trial.measure(() => trial.client.send(method, url, text, headers));
}
