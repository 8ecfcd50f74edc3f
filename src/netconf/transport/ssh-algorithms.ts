import type { Algorithms } from 'ssh2';

/** Which algorithms to offer. A list that is not empty replaces the defaults of its class. */
export interface AlgorithmChoice {
  /** Offer SHA-1 key exchange, DSA host keys, CBC ciphers and MD5 too, after all others. */
  readonly isLegacy: boolean;
  readonly kex?: readonly string[];
  readonly serverHostKey?: readonly string[];
  readonly cipher?: readonly string[];
  readonly hmac?: readonly string[];
}

const LEGACY = {
  kex: [/sha1$/],
  serverHostKey: [/^ssh-dss$/],
  cipher: [/^(aes\d+|3des)-cbc$/],
  hmac: [/^hmac-(md5|sha)/],
} as const;

/** ssh2's server offers group exchange by default, and then hangs up on each client that chooses it. */
export const SERVER_ALGORITHMS: Algorithms = {
  kex: { remove: ['diffie-hellman-group-exchange-sha256'], prepend: [], append: [] },
};

/** How ssh2's errors name each class of algorithm, and how ours do. */
const CLASSES: readonly (readonly [RegExp, string])[] = [
  [/key exchange/, 'key exchange algorithm'],
  [/host key/, 'host key algorithm'],
  [/cipher/, 'cipher'],
  [/MAC/, 'MAC algorithm'],
];

/** `keyKind` is asked for first, so that a device which has several kinds of host key shows the one that is known. */
export function algorithmsFor(choice: AlgorithmChoice, keyKind: string | undefined): Algorithms {
  const known = keyKind === 'ssh-rsa' ? ['rsa-sha2-512', 'rsa-sha2-256', keyKind] : keyKind ? [keyKind] : [];
  const offers = Object.entries(LEGACY).map(([name, legacy]) => {
    const listed = choice[name as keyof typeof LEGACY] ?? [];
    const first = name === 'serverHostKey' && (choice.isLegacy || keyKind !== 'ssh-dss') ? known : [];
    return [
      name,
      listed.length > 0 ? [...listed] : { remove: first, prepend: first, append: choice.isLegacy ? [...legacy] : [] },
    ];
  });
  return Object.fromEntries(offers);
}

/** Names the class of algorithm that the two ends could not agree on; undefined for any other failure. */
export function explainMismatch(message: string, { isLegacy }: AlgorithmChoice): string | undefined {
  const [, name] = (message.includes('no matching') && CLASSES.find(([words]) => words.test(message))) || [];
  return (
    name &&
    `the device and the gateway have no ${name} in common${isLegacy ? '' : '; for an old device, set legacy-algorithms to true'}`
  );
}
