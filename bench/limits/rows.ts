import type { Row } from './row.ts';
import { CLIENT_ROWS } from './rows/clients.ts';
import { EDIT_ROWS } from './rows/edits.ts';
import { FLEET_ROWS } from './rows/fleet.ts';
import { KEY_EXCHANGE_ROWS } from './rows/key-exchange.ts';
import { REPLY_ROWS } from './rows/replies.ts';

export const ROWS: readonly Row[] = [
  ...FLEET_ROWS,
  ...EDIT_ROWS,
  ...REPLY_ROWS,
  ...CLIENT_ROWS,
  ...KEY_EXCHANGE_ROWS,
].sort((a, b) => a.name.localeCompare(b.name));
