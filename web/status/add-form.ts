import { create, messageOf, Refusal, request, TOPOLOGY } from './api.ts';
import type { NodeDirectory } from './directory.ts';
import { element, part } from './elements.ts';
import { textAt } from './json.ts';
import { linkTo } from './route.ts';

type Field = (name: string) => string;

interface LoginMethod {
  /** The fields that the form shows for this method. */
  readonly asks: readonly string[];
  readonly port: number;
  leaves(field: Field): object;
}

const LOGIN_METHODS: Readonly<Record<string, LoginMethod>> = {
  password: {
    asks: ['username', 'password'],
    port: 830,
    leaves: (field) => ({ 'login-password-unencrypted': { username: field('username'), password: field('password') } }),
  },
  key: {
    asks: ['username', 'key-id'],
    port: 830,
    leaves: (field) => ({ 'key-based': { username: field('username'), 'key-id': field('key-id') } }),
  },
  tls: { asks: [], port: 6513, leaves: () => ({ protocol: { name: 'TLS' } }) },
  tcp: { asks: [], port: 830, leaves: () => ({ 'tcp-only': true }) },
};
const OPTIONAL_FIELDS = new Set(Object.values(LOGIN_METHODS).flatMap(({ asks }) => asks));

/** If the role cannot be read, the form stays, and the gateway refuses whom it must. */
export async function hideAddFormUnlessAdmin(): Promise<void> {
  const identity = await request('session', {})
    .then((response) => response.json())
    .catch(() => undefined);
  const isHidden = (textAt(identity, 'role') ?? 'admin') !== 'admin';
  for (const id of ['add', 'skip-to-add']) part(id).hidden = isHidden;
}

/** Sets up the form that adds a node. */
export function startAddForm(directory: NodeDirectory): void {
  const form = part<HTMLFormElement>('add');
  const outcome = part('add-outcome');
  const input = (name: string): HTMLInputElement => form.elements.namedItem(name) as HTMLInputElement;
  const field: Field = (name) => input(name).value;
  const way = (): LoginMethod => LOGIN_METHODS[field('way')] as LoginMethod;
  const arrange = (): void => {
    for (const name of OPTIONAL_FIELDS) {
      input(name).disabled = !way().asks.includes(name);
      (input(name).parentElement as HTMLElement).hidden = input(name).disabled;
    }
    input('port').placeholder = String(way().port);
  };
  const tell = (kind: string, ...content: (HTMLElement | string)[]): void =>
    outcome.replaceChildren(element('p', `note ${kind}`, ...content));
  const add = async (): Promise<void> => {
    const id = field('node-id');
    const port = field('port') === '' ? way().port : Number(field('port'));
    const node = { 'node-id': id, host: field('host').trim(), port, ...way().leaves(field) };
    input('password').value = '';
    outcome.replaceChildren();
    // Such a node is not stored, so the gateway would let a new one take its place.
    if (directory.get(id)?.location?.hasCalledHome)
      return tell('bad', `Not added: ${id} is a device that has called home.`);
    try {
      await create(TOPOLOGY, { 'network-topology:node': [node] });
      input('node-id').value = '';
      tell('good', 'Added ', Object.assign(element('a', '', id), { href: linkTo(id) }), '.');
    } catch (error) {
      const isRefused = error instanceof Refusal && error.status < 500;
      tell('bad', `${isRefused ? 'Not added' : 'It may not have been added'}: ${causeOf(error)}`);
    }
  };
  let isSending = false;
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    await add();
    isSending = false;
  });
  input('way').addEventListener('change', arrange);
  part('skip-to-add').addEventListener('click', () => input('node-id').focus());
  // A browser keeps a page that was left, fields and all, for the back button.
  addEventListener('pagehide', () => {
    input('password').value = '';
  });
  arrange();
}

/** The gateway starts with the whole path of the fault, of which only the last step means anything in a form. */
function causeOf(error: unknown): string {
  return messageOf(error)
    .replace(/^network-topology:\S*\/node=[^\s/]*: exists already/, 'a device of this name exists already')
    .replace(/^network-topology:\S*[/:]([\w-]+: )/, '$1');
}
