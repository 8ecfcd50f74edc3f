import { looksSealed, type SecretBox } from '../access/secret-box.ts';
import { errorAt, missingElement } from '../data/errors.ts';
import { dataOf } from '../data/json/syntax.ts';
import type { Path } from '../data/path/path.ts';
import { mergeTrees, withChild, withoutChildren, withTexts } from '../data/tree/edit.ts';
import { branchOf, childNamed, childrenNamed, type DataNode, stepOf, textOf, textsOf } from '../data/tree/tree.ts';
import { FINGERPRINT, parseHostKey } from '../netconf/transport/host-keys.ts';
import { TLS_VERSIONS } from '../netconf/transport/tls.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { OWN_LABELS } from './listing.ts';
import { connectionOf, OLDER_NAMES, transplant } from './model.ts';

const MAX_LABELS = 100;
const LOGINS: ReadonlySet<string> = new Set([
  'login-password',
  'login-password-unencrypted',
  'key-based',
  'username',
  'password',
]);

/** Makes a node that is being written fit to store: in one shape, complete, and with its secrets encrypted. */
export class NodePreparer {
  constructor(
    private readonly schema: Schema,
    private readonly secrets: SecretBox,
  ) {}

  prepare(written: DataNode, before: DataNode | undefined, path: Path): DataNode {
    if (textOf(written, 'node-id') === '') throw errorAt(path, 'invalid-value', 'a node-id cannot be empty');
    checkLabels(written, path);
    const entry = withHostKey(inOneShape(written, before, path), path);
    const connection = connectionOf(entry);
    if (textOf(connection, 'host') === undefined) throw missingElement(path, 'host', 'a node needs a host');
    checkProtocol(connection, path);
    checkLibraryUrl(textOf(connection, 'yang-library', 'yang-library-url'), path);
    const earlier = before && connectionOf(before);
    const renamed = inOneName(connection, earlier);
    const sealed = this.sealLibraryPassword(
      childNamed(entry, 'credential') ? withoutLogin(renamed, earlier, path) : this.sealLogin(renamed, earlier, path),
    );
    return connection === entry ? sealed : withChild(entry, sealed);
  }

  /** Whichever way the login was written, it is stored as `login-password`. */
  private sealLogin(connection: DataNode, before: DataNode | undefined, path: Path): DataNode {
    const encrypted = childNamed(connection, 'login-password');
    const written = encrypted ?? childNamed(connection, 'login-password-unencrypted') ?? connection;
    const [username, password] = [textOf(written, 'username'), textOf(written, 'password')];
    if (username === undefined && password === undefined) {
      const needsNone = textOf(connection, 'tcp-only') === 'true' || textOf(connection, 'protocol', 'name') === 'TLS';
      if (needsNone || childNamed(connection, 'key-based')) return connection;
      throw missingElement(
        path,
        'login-password-unencrypted',
        'a node needs login-password-unencrypted, with a username and a password; or key-based; or ofgate:credential',
      );
    }
    if (encrypted && password !== undefined && !looksSealed(password)) {
      throw errorAt(
        path,
        'invalid-value',
        'login-password takes ciphertext; a password in clear goes in login-password-unencrypted',
      );
    }
    // Merging just a new password switches the choice's case, which would drop the stored username.
    const kept = encrypted ? undefined : childNamed(before, 'login-password');
    const login = {
      username: username ?? textOf(kept, 'username'),
      password:
        password === undefined ? textOf(kept, 'password') : encrypted ? password : this.secrets.sealOnce(password),
    };
    const missing = login.username === undefined ? 'username' : login.password === undefined ? 'password' : undefined;
    if (missing) throw missingElement(path, missing, `the login needs a ${missing}`);
    return withChild(connection, dataOf(this.schema, descendant(connection.schema, 'login-password'), login));
  }

  private sealLibraryPassword(connection: DataNode): DataNode {
    const password = textOf(connection, 'yang-library', 'password');
    if (password === undefined || this.secrets.open(password) !== undefined) return connection;
    const sealed = dataOf(this.schema, descendant(connection.schema, 'yang-library'), {
      password: this.secrets.seal(password),
    });
    return mergeTrees(connection, branchOf(connection.schema, [sealed]));
  }
}

/** A credential takes the place of the login that a node had. A login that is written beside it is refused. */
function withoutLogin(connection: DataNode, before: DataNode | undefined, path: Path): DataNode {
  const logins = [...connection.children.values()].filter(({ schema }) => LOGINS.has(schema.name));
  const written = logins.find((login) => login !== childNamed(before, login.schema.name));
  if (written)
    throw errorAt(
      path,
      'invalid-value',
      `has both ofgate:credential and ${written.schema.name}; a node takes only one`,
    );
  return withoutChildren(connection, logins);
}

/** When a leaf is written under its older name, drops the value under its present name, which would otherwise win. */
function inOneName(connection: DataNode, before: DataNode | undefined): DataNode {
  const stale = [...OLDER_NAMES].filter(
    ([name, older]) =>
      textOf(connection, older) !== textOf(before, older) &&
      before &&
      textOf(connection, name) === textOf(before, name),
  );
  const gone = stale.flatMap(([name, older]) => (childNamed(connection, older) && childNamed(connection, name)) ?? []);
  return gone.length > 0 ? withoutChildren(connection, gone) : connection;
}

function checkLabels(entry: DataNode, path: Path): void {
  const labels = childrenNamed(entry, 'label');
  if (labels.length > MAX_LABELS) throw errorAt(path, 'too-big', `has more than the limit of ${MAX_LABELS} labels`);
  const own = labels.find((label) => textOf(label, 'name')?.startsWith(OWN_LABELS));
  if (own)
    throw errorAt([...path, stepOf(own)], 'invalid-value', `the gateway sets the labels under ${OWN_LABELS} itself`);
}

function checkProtocol(connection: DataNode, path: Path): void {
  const keyBased = childNamed(connection, 'key-based');
  const lacking = keyBased && ['username', 'key-id'].find((leaf) => !textOf(keyBased, leaf));
  if (lacking) throw missingElement(path, lacking, `key-based needs a ${lacking}`);
  if (textOf(connection, 'protocol', 'name') !== 'TLS') return;
  if (textOf(connection, 'tcp-only') === 'true')
    throw errorAt(path, 'invalid-value', 'tcp-only and the protocol TLS exclude each other');
  const excluded = textsOf(childNamed(connection, 'protocol', 'tls'), 'excluded-versions');
  if (TLS_VERSIONS.every((version) => excluded.includes(version)))
    throw errorAt(path, 'invalid-value', `excluded-versions leaves neither ${TLS_VERSIONS.join(' nor ')}`);
}

export function withHostKey(entry: DataNode, path: Path): DataNode {
  const written = textOf(entry, 'host-key')?.trim();
  if (written === undefined) return entry;
  const key = FINGERPRINT.test(written) ? written : parseHostKey(written);
  if (!key)
    throw errorAt(
      path,
      'invalid-value',
      'host-key is neither an SSH public key nor a fingerprint such as ssh-keygen -l prints',
    );
  return withTexts(entry, { 'host-key': key });
}

function checkLibraryUrl(text: string | undefined, path: Path): void {
  if (text === undefined) return;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw errorAt(path, 'invalid-value', 'yang-library-url must be an http or https URL');
  if (url.username || url.password) {
    throw errorAt(
      path,
      'invalid-value',
      'a login in yang-library-url would be stored in clear; write username and password beside it',
    );
  }
}

/** A node keeps the shape that it was written in. An edit in the other shape is moved over. */
function inOneShape(entry: DataNode, before: DataNode | undefined, path: Path): DataNode {
  const nested = childNamed(entry, 'netconf-node');
  const flat = [...entry.children.values()].filter(({ schema }) => nested?.schema.named.has(schema.name));
  if (!nested || flat.length === 0) return entry;
  if (!before)
    throw errorAt(
      path,
      'bad-element',
      `write ${flat[0]?.schema.name} inside netconf-node too, or leave netconf-node out`,
    );
  if (!childNamed(before, 'netconf-node'))
    return mergeTrees(withoutChildren(entry, [nested]), transplant(nested, entry.schema));
  return withChild(
    withoutChildren(entry, flat),
    mergeTrees(nested, transplant(branchOf(entry.schema, flat), nested.schema)),
  );
}
