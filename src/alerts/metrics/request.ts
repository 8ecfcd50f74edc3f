import { type RpcError, rpcError } from '../../data/errors.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import type { ScrapeRequest } from './device-metrics.ts';

const PARAMETERS = ['select', 'max-age'];
const WITHOUT_TIMEOUT = { waitMillis: 30_000, deviceMillis: 4000 };
/** The rest of a scraper's time is for the other members' answers, and for the reply. */
const SHARE_OF_TIMEOUT = 0.75;
const MAX_SECONDS = 300;

/** `timeout` is the header `X-Prometheus-Scrape-Timeout-Seconds`. */
export function parseScrapeRequest(query: string, timeout: string | undefined): ScrapeRequest {
  const parameters = new URLSearchParams(query);
  for (const name of parameters.keys()) {
    if (!PARAMETERS.includes(name))
      throw invalid(`a scrape has no parameter ${quote(name)}${suggest(name, PARAMETERS)}`);
    if (parameters.getAll(name).length > 1) throw invalid(`${name} is given twice`);
  }
  const maxAge = secondsIn('max-age', parameters.get('max-age') ?? '0');
  if (maxAge > MAX_SECONDS) throw invalid(`max-age is at most ${MAX_SECONDS} seconds, not ${maxAge}`);
  const asked = { select: parameters.get('select') ?? undefined, maxAgeMillis: 1000 * maxAge };
  if (timeout === undefined) return { ...asked, ...WITHOUT_TIMEOUT };
  const seconds = Math.min(secondsIn('X-Prometheus-Scrape-Timeout-Seconds', timeout), MAX_SECONDS);
  const waitMillis = 1000 * SHARE_OF_TIMEOUT * seconds;
  return { ...asked, waitMillis, deviceMillis: waitMillis };
}

function secondsIn(name: string, text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw invalid(`${name} must be a number of seconds, not ${quote(text)}`);
  return Number(text);
}

function invalid(message: string): RpcError {
  return rpcError('protocol', 'invalid-value', message);
}
