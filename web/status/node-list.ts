import type { Announcer } from './announcer.ts';
import type { NodeDirectory } from './directory.ts';
import { element, part, setNote, setState, setText } from './elements.ts';
import { type Node, STATUSES } from './nodes.ts';
import { PagedList, type Row } from './paged-list.ts';
import { linkTo } from './route.ts';
import { clipped, counted, figure, tally } from './wording.ts';

const PAGE_SIZE = 50;
const TYPING_MILLIS = 800;

/** The table of nodes, with its filters. */
export class NodeList {
  private readonly heading = part('nodes-heading');
  private readonly filter = part<HTMLFormElement>('filter');
  private readonly list = new PagedList<Node>({
    container: part('node-rows'),
    label: 'devices',
    size: PAGE_SIZE,
    createRow,
    refuge: this.heading,
  });
  private matching = 0;
  private summary: string | undefined;

  constructor(
    private readonly directory: NodeDirectory,
    private readonly announcer: Announcer,
  ) {
    part('node-table').after(this.list.pager);
    let typing: number | undefined;
    this.filter.addEventListener('submit', (event) => event.preventDefault());
    this.filter.addEventListener('input', () => {
      this.list.rewind();
      this.draw();
      clearTimeout(typing);
      typing = setTimeout(
        () => announcer.say(counted(this.matching, 'device matches', 'devices match')),
        TYPING_MILLIS,
      );
    });
  }

  draw(): void {
    const { all, isLoaded } = this.directory;
    if (!isLoaded) return;
    const asked = new FormData(this.filter);
    const [text, status] = [String(asked.get('text')).trim().toLowerCase(), asked.get('status')];
    const found = text ? all.filter((node) => mentions(node, text)) : all;
    const hasStatus = (wanted: unknown): readonly Node[] =>
      wanted === 'all' ? found : found.filter(({ condition }) => condition.status === wanted);
    for (const name of ['all', ...STATUSES]) setText(part(`count-${name}`), figure(hasStatus(name).length));
    const matches = hasStatus(status);
    this.matching = matches.length;
    const shown = this.withFocused(matches);
    this.list.show(shown);
    const hasOwners = all.some(({ location }) => location?.owner !== undefined);
    part('node-table').classList.toggle('with-owners', hasOwners);
    const emptiness = all.length === 0 ? 'No device is mounted yet.' : 'No device matches.';
    setNote(part('no-nodes'), shown.length === 0 ? emptiness : undefined);
    this.summarise(all);
  }

  /** Puts the focus on the link to that node, if it is in sight. */
  focus(id: string | undefined): void {
    const link = id === undefined ? undefined : this.list.rowOf(id)?.querySelector('a');
    (link ?? this.heading).focus();
  }

  /** A row that has the focus stays, whether it matches or not. */
  private withFocused(matches: readonly Node[]): readonly Node[] {
    const { focusedId } = this.list;
    const focused = focusedId === undefined ? undefined : this.directory.get(focusedId);
    if (!focused || matches.includes(focused)) return matches;
    const kept = new Set(matches).add(focused);
    return this.directory.all.filter((node) => kept.has(node));
  }

  private summarise(all: readonly Node[]): void {
    const statuses = all.map(({ condition }) => condition.status);
    const summary = `Devices: ${tally(STATUSES, statuses) || 'none'}`;
    if (this.summary !== undefined && summary !== this.summary) this.announcer.mention(summary);
    this.summary = summary;
  }
}

function mentions({ id, condition, location }: Node, text: string): boolean {
  return [id, location?.address, location?.owner, condition.reason].some((own) => own?.toLowerCase().includes(text));
}

function createRow({ id }: Node): Row<Node> {
  const name = element('th', '', Object.assign(element('a', '', clipped(id)), { href: linkTo(id) }));
  name.scope = 'row';
  const status = element('span', 'state');
  const [address, owner, reason] = [element('td', 'address'), element('td', 'owner'), element('td', 'reason')];
  return {
    element: element('tr', '', name, element('td', '', status), address, owner, reason),
    show({ condition, location }) {
      setState(status, condition.status);
      setText(address, location?.address ?? '');
      setText(owner, location?.owner ?? '');
      setText(reason, clipped(condition.reason ?? '', 600));
    },
  };
}
