import type { BaseUrl } from '../../data/query.ts';

/** Makes the URLs at which clients listen to streams. Each URL serves both SSE and WebSocket. */
export class StreamLocations {
  constructor(private readonly usesSse: boolean) {}

  /** The `access` list of RFC 8040 §6, as today's OpenDaylight also has it: one location for each encoding. */
  access(baseUrl: BaseUrl | undefined, name: string, query = ''): object[] {
    const base = `${this.originOf(baseUrl)}${baseUrl?.root ?? '/rests'}/streams`;
    return ['json', 'xml'].map((encoding) => ({ encoding, location: `${base}/${encoding}/${name}${query}` }));
  }

  /** The location in the form of OpenDaylight 6, where the stream's name tells the encoding. */
  notif(baseUrl: Pick<BaseUrl, 'origin'> | undefined, name: string, query: string, usesSse = this.usesSse): string {
    return `${this.originOf(baseUrl, usesSse)}/rests/notif/${name}${query && `?${query}`}`;
  }

  private originOf(baseUrl: Pick<BaseUrl, 'origin'> | undefined, usesSse = this.usesSse): string {
    const origin = baseUrl?.origin ?? '';
    return usesSse ? origin : origin.replace(/^http/, 'ws');
  }
}
