import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { type Interruptible, runAtOnce } from '../runtime/interruptible.ts';
import { Damage } from './damage.ts';

// LMDB maps its file and trusts every byte, so damage ends the process with a signal, or hides entries. This reader
// trusts none. The layout is that of MDB_page_header, MDB_meta, MDB_db and MDB_node in the lmdb package's mdb.c.

const WORD = ['arm', 'ia32'].includes(process.arch) ? 4 : 8;
const PAGE = {
  number: 0,
  transaction: WORD,
  kind: 2 * WORD + 2,
  lower: 2 * WORD + 4,
  upper: 2 * WORD + 6,
  size: 2 * WORD + 8,
};
const TREE = { pageBytes: 0, flags: 4, depth: 6, entries: 8 + 3 * WORD, root: 8 + 4 * WORD, size: 8 + 5 * WORD };
const TREES_AT = PAGE.size + 8 + 2 * WORD;
const HEADER = {
  magic: PAGE.size,
  version: PAGE.size + 4,
  mapBytes: TREES_AT - WORD,
  freeTree: TREES_AT,
  dataTree: TREES_AT + TREE.size,
  lastPage: TREES_AT + 2 * TREE.size,
  transaction: TREES_AT + 2 * TREE.size + WORD,
  size: TREES_AT + 2 * TREE.size + 2 * WORD,
};
const NODE = { flags: 4, keyBytes: 6, size: 8 };
const KIND = { branch: 1, leaf: 2, overflow: 4, header: 8 };
const MAGIC = 0xbeefc0de;
const VERSION = 2;
const HEADER_PAGES = 2;
const NO_PAGE = -1;
const ON_OVERFLOW_PAGES = 1;
const INTEGER_KEYS = 0x08;
/** The flags that change how a tree is ordered or laid out, and the one that marks the file as encrypted. */
const LAYOUT_FLAGS = 0x207e;
const MAX_MAP_BYTES = 2 ** 40;

/** Is given each key and its value, as LMDB holds them. */
export type EntryVisitor = (key: Buffer, value: Buffer) => void;

interface Tree {
  readonly flags: number;
  readonly depth: number;
  readonly entries: number;
  readonly root: number;
}

/** The file begins with two headers, which commits overwrite in turn. */
interface Header {
  readonly pageBytes: number;
  readonly transaction: number;
  readonly lastPage: number;
  readonly free: Tree;
  readonly data: Tree;
}

interface Node {
  readonly key: Buffer;
  /** A branch's child page, or the length of a leaf's value. */
  readonly number: number;
  readonly isOverflow: boolean;
  readonly content: Buffer;
}

/** Reads all of a data.mdb's latest commit without LMDB, and throws `Damage` unless its structure is sound. */
export function readLmdbFile(path: string, visit: EntryVisitor): void {
  runAtOnce(readingLmdbFile(path, visit));
}

/** `readLmdbFile` for a file that may be large. */
export function* readingLmdbFile(path: string, visit: EntryVisitor): Interruptible<void> {
  const descriptor = openSync(path, 'r');
  try {
    yield* new FileReader(path, descriptor).readAll(visit);
  } finally {
    closeSync(descriptor);
  }
}

/** The number of the file's latest commit; undefined if its headers are damaged. */
export function latestCommit(path: string): number | undefined {
  const descriptor = openSync(path, 'r');
  try {
    return new FileReader(path, descriptor).latest.transaction;
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

function wordAt(bytes: Buffer, at: number): number {
  return WORD === 4 ? bytes.readInt32LE(at) : bytes.readUInt32LE(at) + bytes.readInt32LE(at + 4) * 2 ** 32;
}

class FileReader {
  readonly latest: Header;
  private readonly previous: Header;
  /** A bit for each page. */
  private readonly claimed: Uint8Array;

  constructor(
    private readonly path: string,
    private readonly descriptor: number,
  ) {
    const even = this.header(0, 0);
    const odd = this.header(1, even.pageBytes);
    [this.previous, this.latest] = even.transaction < odd.transaction ? [even, odd] : [odd, even];
    this.demand(even.pageBytes === odd.pageBytes, 'its two headers disagree');
    this.claimed = new Uint8Array((this.latest.lastPage >>> 3) + 1);
  }

  *readAll(visit: EntryVisitor): Interruptible<void> {
    this.checkOrderOfHeaders();
    yield* this.readTree(this.latest.data, Buffer.compare, visit);
    const byNumber = (a: Buffer, b: Buffer): number =>
      a.length === WORD && b.length === WORD ? wordAt(a, 0) - wordAt(b, 0) : Number.NaN;
    yield* this.readTree(this.latest.free, byNumber, (key, list) => this.claimFreePages(key, list));
  }

  private header(number: number, at: number): Header {
    const bytes = this.read(at, HEADER.size);
    const tree = (start: number): Tree => ({
      flags: bytes.readUInt16LE(start + TREE.flags) & LAYOUT_FLAGS,
      depth: bytes.readUInt16LE(start + TREE.depth),
      entries: wordAt(bytes, start + TREE.entries),
      root: wordAt(bytes, start + TREE.root),
    });
    const [free, data] = [tree(HEADER.freeTree), tree(HEADER.dataTree)];
    const pageBytes = bytes.readUInt32LE(HEADER.freeTree + TREE.pageBytes);
    const mapBytes = wordAt(bytes, HEADER.mapBytes);
    const lastPage = wordAt(bytes, HEADER.lastPage);
    const transaction = wordAt(bytes, HEADER.transaction);
    this.demand(
      bytes.readUInt16LE(PAGE.kind) === KIND.header &&
        bytes.readUInt32LE(HEADER.magic) === MAGIC &&
        bytes.readUInt16LE(HEADER.version) === VERSION &&
        pageBytes >= 256 &&
        Number.isInteger(Math.log2(pageBytes)) &&
        free.flags === INTEGER_KEYS &&
        data.flags === 0 &&
        lastPage >= HEADER_PAGES - 1 &&
        lastPage * pageBytes < mapBytes &&
        mapBytes <= MAX_MAP_BYTES &&
        (transaction === 0 || transaction % 2 === number),
      `page ${number} is not a valid header`,
    );
    return { pageBytes, transaction, lastPage, free, data };
  }

  /** LMDB goes by the headers' numbers alone, so a wrong number would take the store back by one commit. */
  private checkOrderOfHeaders(): void {
    const { latest, previous } = this;
    const writerOfRoot = ({ data, pageBytes }: Header): number =>
      data.root < HEADER_PAGES ? 0 : wordAt(this.read(data.root * pageBytes, PAGE.size), PAGE.transaction);
    const isNew = latest.transaction === 0 && latest.data.root === NO_PAGE && previous.data.root === NO_PAGE;
    this.demand(
      isNew || (previous.transaction === latest.transaction - 1 && writerOfRoot(previous) <= writerOfRoot(latest)),
      'its pages disagree on which commit is the latest',
    );
  }

  private *readTree(tree: Tree, compare: (a: Buffer, b: Buffer) => number, visit: EntryVisitor): Interruptible<void> {
    let entries = 0;
    // A branch's key parts its children: it is above every key before it, and at most the key after it.
    let last: { readonly key: Buffer; readonly isInBranch: boolean } | undefined;
    function* descend(reader: FileReader, number: number, depth: number): Interruptible<void> {
      const isInBranch = depth < tree.depth;
      for (const [index, node] of reader.nodesOf(number, isInBranch).entries()) {
        if (!isInBranch || index > 0) {
          const order = last ? compare(last.key, node.key) : -1;
          reader.demand(order < 0 || (order === 0 && last?.isInBranch), `the keys of page ${number} are out of order`);
          last = { key: node.key, isInBranch };
        }
        if (isInBranch) yield* descend(reader, node.number, depth + 1);
        else {
          entries++;
          visit(node.key, node.isOverflow ? reader.overflowOf(node) : node.content);
          yield;
        }
      }
    }
    if (tree.root !== NO_PAGE) yield* descend(this, tree.root, 1);
    this.demand((tree.root === NO_PAGE) === (tree.depth === 0), 'its header is not valid');
    this.demand(entries === tree.entries, `it has ${entries} entries where its header counts ${tree.entries}`);
  }

  private nodesOf(number: number, isBranch: boolean): Node[] {
    const page = this.pages(number, 1, isBranch ? KIND.branch : KIND.leaf);
    const body = page.subarray(PAGE.size);
    const [lower, upper] = [page.readUInt16LE(PAGE.lower), page.readUInt16LE(PAGE.upper)];
    const fault = `page ${number} is malformed`;
    this.demand(lower > 0 && lower % 2 === 0 && lower <= upper && upper <= body.length, fault);
    const nodes: Node[] = [];
    let filled = 0;
    for (let pointer = 0; pointer < lower; pointer += 2) {
      const at = body.readUInt16LE(pointer);
      this.demand(at >= upper && at + NODE.size <= body.length, fault);
      const flags = body.readUInt16LE(at + NODE.flags);
      const isOverflow = flags === ON_OVERFLOW_PAGES;
      const keyEnd = at + NODE.size + body.readUInt16LE(at + NODE.keyBytes);
      const end = keyEnd + (isBranch ? 0 : isOverflow ? 3 * WORD : body.readUInt32LE(at));
      this.demand(end <= body.length && (flags === 0 || (isOverflow && !isBranch)), fault);
      filled += end - at + ((end - at) % 2);
      nodes.push({
        key: body.subarray(at + NODE.size, keyEnd),
        number: body.readUInt32LE(at),
        isOverflow,
        content: body.subarray(keyEnd, end),
      });
    }
    this.demand(filled === body.length - upper, fault);
    return nodes;
  }

  /** A long value has pages of its own. Its node holds their first number, the commit that wrote them, and their count. */
  private overflowOf({ content, number: length }: Node): Buffer {
    const [first, transaction, count] = [wordAt(content, 0), wordAt(content, WORD), wordAt(content, 2 * WORD)];
    const fault = `the value at page ${first} is malformed`;
    this.demand(count > 0 && this.isCommitted(transaction), fault);
    const pages = this.pages(first, count, KIND.overflow);
    this.demand(pages.readUInt32LE(PAGE.lower) === count && PAGE.size + length <= pages.length, fault);
    return pages.subarray(PAGE.size, PAGE.size + length);
  }

  /** After its length, the list has page numbers, zeros as gaps, and negative counts that each precede a run's first page. */
  private claimFreePages(key: Buffer, list: Buffer): void {
    const fault = 'its list of free pages is malformed';
    const slot = (index: number): number => {
      this.demand((index + 1) * WORD <= list.length, fault);
      return wordAt(list, index * WORD);
    };
    const length = slot(0);
    this.demand(key.length === WORD && this.isCommitted(wordAt(key, 0)) && length >= 0, fault);
    for (let index = 1; index <= length; index++) {
      const entry = slot(index);
      if (entry > 0) this.claim(entry, 1);
      else if (entry < 0) this.claim(slot(++index), -entry);
    }
  }

  private pages(first: number, count: number, kind: number): Buffer {
    this.claim(first, count);
    const { pageBytes } = this.latest;
    const bytes = this.read(first * pageBytes, count * pageBytes);
    this.demand(
      wordAt(bytes, PAGE.number) === first &&
        bytes.readUInt16LE(PAGE.kind) === kind &&
        this.isCommitted(wordAt(bytes, PAGE.transaction)),
      `page ${first} has been overwritten`,
    );
    return bytes;
  }

  /** A page that is both in use and free would be overwritten by a later commit. */
  private claim(first: number, count: number): void {
    this.demand(first >= HEADER_PAGES && first + count - 1 <= this.latest.lastPage, `it has no page ${first}`);
    for (let number = first; number < first + count; number++) {
      const [bits, bit] = [this.claimed[number >>> 3] ?? 0, 1 << (number & 7)];
      this.demand((bits & bit) === 0, `page ${number} is used twice`);
      this.claimed[number >>> 3] = bits | bit;
    }
  }

  private isCommitted(transaction: number): boolean {
    return transaction >= 0 && transaction <= this.latest.transaction;
  }

  private read(at: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    if (!Number.isSafeInteger(at) || readSync(this.descriptor, bytes, 0, length, at) < length)
      this.demand(false, `it is cut short, at ${fstatSync(this.descriptor).size} bytes`);
    return bytes;
  }

  private demand(isSound: boolean | undefined, fault: string): void {
    if (!isSound) throw new Damage(`${this.path} is damaged: ${fault}`);
  }
}
