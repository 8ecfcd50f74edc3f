import { isUtf8 } from 'node:buffer';
import { decodeText, EncodingError } from '../../../src/runtime/text.ts';
import { isAnsibleIni, readAnsibleIni } from './ansible-ini.ts';
import type { Inventory } from './rows.ts';
import { readSpreadsheet } from './spreadsheet.ts';
import { readYamlInventory } from './yaml-inventory.ts';

const WORKBOOK_MARKS = ['504b0304', 'd0cf11e0'];
const NO_HEADER = 'no row has the headings "id" and "host"; name the columns id, host, port, credential and via';
/** What Windows-1252 has at 0x80 to 0x9f. Node 20's decoder takes those bytes for Latin-1's control characters. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Reads an inventory in the format that the file's name says, or else that its content shows. */
export function readInventory(file: string, bytes: Buffer): Inventory {
  if (WORKBOOK_MARKS.includes(bytes.toString('hex', 0, 4))) throw new Error('this is a workbook; save it as CSV');
  const { text, note } = decode(bytes);
  const inventory = parse(file, text);
  if (!inventory) throw new Error(text.trim() === '' ? 'the file is empty' : NO_HEADER);
  if (note) inventory.notes.unshift(note);
  return inventory;
}

function parse(file: string, text: string): Inventory | undefined {
  if (/\.(csv|tsv)$/i.test(file)) return readSpreadsheet(text);
  if (/\.(ya?ml|json)$/i.test(file)) return readYamlInventory(text);
  if (/\.ini$/i.test(file) || isAnsibleIni(text)) return readAnsibleIni(text);
  const [firstLine = ''] = /^(?!\s*(#|$)).*/m.exec(text) ?? [];
  const looksLikeYaml = /^\s*(---|- |[[{]|[^\s,;]+:(\s|$))/.test(firstLine);
  return looksLikeYaml
    ? readYamlInventory(text)
    : (readSpreadsheet(text) ?? (/^[\w.:[\]-]+$/.test(firstLine) ? readAnsibleIni(text) : undefined));
}

/** Excel's plain "CSV" is in the code page of Windows, and does not say so. */
function decode(bytes: Buffer): { readonly text: string; readonly note?: string } {
  try {
    return { text: decodeText(bytes) };
  } catch (error) {
    const latin1 = bytes.toString('latin1');
    // A file with any well-formed character of UTF-8 in it is damaged, and not in another encoding.
    const hasUtf8 = (latin1.match(/[\x80-\xff]{2,}/g) ?? []).some((run) => isUtf8(Buffer.from(run, 'latin1')));
    if (!(error instanceof EncodingError) || bytes.includes(0) || hasUtf8) throw error;
    return {
      text: latin1.replace(/[\x80-\x9f]/g, (mark) => WINDOWS_1252[mark.charCodeAt(0) - 0x80] ?? mark),
      note: 'the file is not UTF-8, and was read as Windows-1252; if letters look wrong, save it as "CSV UTF-8"',
    };
  }
}
