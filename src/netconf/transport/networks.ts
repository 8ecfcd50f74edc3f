import { lookup } from 'node:dns';
import { lookup as lookupAll } from 'node:dns/promises';
import { BlockList, isIP, type LookupFunction } from 'node:net';
import { quote } from '../../runtime/suggest.ts';

/** A set of IP addresses. */
export class Networks {
  private readonly list = new BlockList();

  /** Each network is an address, or a prefix such as 10.0.0.0/8. `setting` names their source in errors. */
  constructor(
    networks: readonly string[],
    private readonly setting: string,
  ) {
    for (const network of networks) {
      const [, address = '', prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(network) ?? [];
      const bits = isIP(address) === 4 ? 32 : 128;
      if (!isIP(address) || Number(prefix ?? 0) > bits)
        throw new Error(`${setting}: ${quote(network)} is neither an address nor a network such as 10.0.0.0/8`);
      this.list.addSubnet(address, Number(prefix ?? bits), familyOf(address));
    }
  }

  has(address: string): boolean {
    return isIP(address) !== 0 && this.list.check(address, familyOf(address));
  }

  /**
   * Socket options that keep a connection to `host` inside these networks. For a host name, the addresses that are
   * checked are the very ones that are then dialled.
   */
  confine(host: string): { readonly lookup: LookupFunction } {
    if (isIP(host) && !this.has(host)) throw this.outside(host);
    return {
      lookup: (name, options, done) =>
        lookup(name, { ...options, all: true }, (error, found) => {
          const [first, ...rest] = error ? [] : found.filter(({ address }) => this.has(address));
          if (!first) done(error ?? this.outside(found[0]?.address ?? name), []);
          else if (options.all) done(null, [first, ...rest]);
          else done(null, first.address, first.family);
        }),
    };
  }

  /**
   * An address of `host` inside these networks, for a jump host to connect to. The jump host is not given the name, since
   * the gateway could not check what it makes of it.
   */
  async addressOf(host: string): Promise<string> {
    const found = await lookupAll(host, { all: true }).catch(() => {
      throw new Error(
        `the gateway cannot look up ${host}, and so cannot check it against the setting ${this.setting}; give its address`,
      );
    });
    const inside = found.find(({ address }) => this.has(address));
    if (!inside) throw this.outside(found[0]?.address ?? host);
    return inside.address;
  }

  private outside(address: string): Error {
    return new Error(`${address} is outside the setting ${this.setting}`);
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}
