import { setTimeout as sleep } from 'node:timers/promises';
import { type CryptoKey, createLocalJWKSet, errors, type JSONWebKeySet, type JWSHeaderParameters } from 'jose';

/** The provider is asked no more often than this, whatever tokens come. */
const COOL_DOWN_MILLIS = 2000;
const FRESH_MILLIS = 10 * 60_000;

/** The provider's signing keys. Unlike jose's own remote set, this one goes on with old keys while the provider is down. */
export class SigningKeys {
  private find = createLocalJWKSet({ keys: [] });
  private fetchedAt = Number.NEGATIVE_INFINITY;
  private triedAt = Number.NEGATIVE_INFINITY;
  /** Why the last attempt has failed, if it has. */
  private failure: unknown;
  private fetching: Promise<void> | undefined;

  constructor(private readonly download: () => Promise<JSONWebKeySet>) {}

  /** Throws what `download` has thrown, if the key is not known and the provider cannot be asked. */
  async keyFor(header: JWSHeaderParameters): Promise<CryptoKey> {
    const askedAt = performance.now();
    if (askedAt - this.fetchedAt > FRESH_MILLIS) {
      const refreshed = this.refresh();
      // A provider that hangs delays only the first request whose key is cached.
      if (!this.failure) await refreshed;
    }
    try {
      return await this.find(header);
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
    }
    if (this.triedAt < askedAt) await this.refresh();
    if (this.failure) throw this.failure;
    return this.find(header);
  }

  /** Waits out the cool-down, where refusing would turn away the first tokens of a new key. Never rejects. */
  private refresh(): Promise<void> {
    this.fetching ??= (async (): Promise<void> => {
      await sleep(Math.max(0, this.triedAt + COOL_DOWN_MILLIS - performance.now()), undefined, { ref: false });
      try {
        this.find = createLocalJWKSet(await this.download());
        [this.fetchedAt, this.failure] = [performance.now(), undefined];
      } catch (error) {
        this.failure = error;
      }
      [this.triedAt, this.fetching] = [performance.now(), undefined];
    })();
    return this.fetching;
  }
}
