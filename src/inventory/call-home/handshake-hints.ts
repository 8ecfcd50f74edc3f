const MAX_REMEMBERED = 20_000;

/**
 * A handshake must choose (which kind of host key to ask for, which certificate to show) before the caller is known.
 * A wrong choice fails that call, so the next call from the same address is offered another choice.
 */
export class HandshakeHints {
  private readonly next = new Map<string, string>();

  pick(address: string, options: readonly string[]): string | undefined {
    const hint = this.next.get(address);
    return hint !== undefined && options.includes(hint) ? hint : options[0];
  }

  /** Notes a wrong choice. The next call gets `right` if that is known, and otherwise the option after `tried`. */
  missed(address: string, options: readonly string[], tried: string | undefined, right?: string): void {
    if (options.length < 2) return;
    this.next.set(address, right ?? options[(options.indexOf(tried ?? '') + 1) % options.length] ?? '');
    if (this.next.size > MAX_REMEMBERED) this.next.delete(this.next.keys().next().value ?? '');
  }
}
