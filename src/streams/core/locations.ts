import type { BaseUrl } from '../../data/query.ts';

/** Makes the URLs at which streams are listened to. Each takes both SSE and a WebSocket. */
export class Locations {
  constructor(private readonly usesSse: boolean) {}

  /** As RFC 8040 §6 and today's OpenDaylight have it: one for each encoding. */
  access(baseUrl: BaseUrl | undefined, name: string, query = ''): object[] {
    const base = `${this.originOf(baseUrl)}${baseUrl?.root ?? '/rests'}/streams`;
    return ['json', 'xml'].map((encoding) => ({ encoding, location: `${base}/${encoding}/${name}${query}` }));
  }

  /** As OpenDaylight 6 has it: the name tells the encoding. */
  notif(baseUrl: Pick<BaseUrl, 'origin'> | undefined, name: string, query: string, usesSse = this.usesSse): string {
    return `${this.originOf(baseUrl, usesSse)}/rests/notif/${name}${query && `?${query}`}`;
  }

  private originOf(baseUrl: Pick<BaseUrl, 'origin'> | undefined, usesSse = this.usesSse): string {
    const origin = baseUrl?.origin ?? '';
    return usesSse ? origin : origin.replace(/^http/, 'ws');
  }
}
