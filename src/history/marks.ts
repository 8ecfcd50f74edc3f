import type { EditStatus } from '../data/recording.ts';
import { type Archive, type ArchiveChange, entriesIn, under } from '../store/archive/archive.ts';

/** Names a record whose outcome has not been passed on. */
export interface Mark {
  readonly node: string;
  readonly turn: string;
  readonly outcome: EditStatus;
}

const MARKS = 'unreported/';

/**
 * Lets a follower hear of every change, even across a crash: each record and each outcome is written together with a
 * mark, which stays until the follower removes it. A cursor would not do, since records do not arrive in the order of
 * their ids.
 */
export class ChangeMarks {
  private follower: (() => void) | undefined;
  /** The turns of the writes that this process has begun, and that have no outcome yet. */
  private readonly underWay = new Set<string>();

  constructor(private readonly archive: Archive) {}

  /** Records are marked, and `onEnded` is told of each outcome, until the returned function is called. */
  follow(onEnded: () => void): () => void {
    this.follower = onEnded;
    return () => {
      if (this.follower === onEnded) this.follower = undefined;
    };
  }

  /** What to write along with the record. */
  marking(mark: Mark): ArchiveChange[] {
    return this.follower ? [{ key: keyOf(mark), value: Buffer.from(mark.outcome) }] : [];
  }

  begin(turn: string): void {
    this.underWay.add(turn);
  }

  end(turn: string): void {
    this.underWay.delete(turn);
    this.follower?.();
  }

  /** Each node's marks in the order of its writes, less those that are under way here. */
  async *ended(): AsyncGenerator<Mark> {
    for await (const { key, value } of entriesIn(this.archive, under(MARKS))) {
      const [, node = '', turn = ''] = key.split('/');
      if (!this.underWay.has(turn))
        yield { node: decodeURIComponent(node), turn, outcome: String(value) as EditStatus };
    }
  }

  /** The mark stays if the record has had another outcome since. */
  remove(mark: Mark): Promise<boolean> {
    const key = keyOf(mark);
    const expected = { key, value: Buffer.from(mark.outcome) };
    return this.archive.write([{ key, value: undefined }], { expected, isLazy: true });
  }
}

function keyOf({ node, turn }: Mark): string {
  return `${MARKS}${encodeURIComponent(node)}/${turn}`;
}
