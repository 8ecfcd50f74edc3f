import { element, part, setNote, setState, setText } from './elements.ts';
import { PagedList, type Row } from './paged-list.ts';
import { type CapableSwitch, type Controller, type Group, PORT_STATES, type Port, type Queue } from './switch-model.ts';
import { clipped, counted, tally } from './wording.ts';

const PAGE_SIZES = { groups: 8, ports: 64, queues: 12, controllers: 8 } as const;
const LONGEST_NAME = 100;

/** A group, and those of its ports that pass the filter. */
type Filtered = Group & { readonly shownPorts: readonly Port[] };

type Resource = Port | Queue | Controller;

/** The resources of one kind in a group. */
interface ResourceList {
  readonly box: HTMLElement;
  readonly heading: HTMLElement;
  readonly list: PagedList<Resource>;
}

/** The logical switches of one device, a page at a time. */
export class SwitchDrawing {
  private readonly section = part('switch');
  private readonly filter = part<HTMLFormElement>('port-filter');
  private readonly groups = new PagedList<Filtered>({
    container: part('groups'),
    label: 'logical switches',
    size: PAGE_SIZES.groups,
    createRow: groupRow,
    refuge: part('switch-heading'),
  });
  private drawn: CapableSwitch | undefined;

  constructor() {
    part('groups').after(this.groups.pager);
    this.filter.addEventListener('submit', (event) => event.preventDefault());
    this.filter.addEventListener('input', () => this.draw(this.drawn));
  }

  draw(found: CapableSwitch | undefined): void {
    this.drawn = found;
    const asked = new FormData(this.filter);
    const [text, isForDown] = [String(asked.get('text')).trim().toLowerCase(), asked.has('down')];
    const passes = ({ id, state }: Port): boolean =>
      id.toLowerCase().includes(text) && (!isForDown || state.endsWith('down'));
    const groups = (found?.groups ?? [])
      .map((group) => ({ ...group, shownPorts: group.ports.filter(passes) }))
      .filter(({ shownPorts }) => shownPorts.length > 0 || !(text || isForDown));
    this.groups.show(groups);
    const emptiness = found?.groups.length ? 'No port matches.' : 'This switch has no logical switch, port or queue.';
    setNote(part('no-groups'), groups.length === 0 ? emptiness : undefined);
    this.section.hidden = !found;
  }

  /** A stale switch is drawn as it was last seen. */
  setStale(isStale: boolean): void {
    this.section.classList.toggle('stale', isStale);
  }

  clear(): void {
    this.filter.reset();
    this.groups.rewind();
    this.draw(undefined);
  }
}

export function describePorts(ports: readonly Port[]): string {
  const states = ports.map(({ state }) => state);
  return ports.length === 0 ? 'No ports' : `${counted(ports.length, 'port')}: ${tally(PORT_STATES, states)}`;
}

function groupRow({ name, isLogicalSwitch }: Group): Row<Filtered> {
  const title = element('h3', '', clipped(name, LONGEST_NAME));
  const shelfOf = (kind: keyof typeof PAGE_SIZES): ResourceList => {
    const [heading, container] = [element('h4'), element('ul', kind)];
    container.ariaLabel = `${kind} of ${title.textContent}`;
    const list = new PagedList({ container, label: container.ariaLabel, size: PAGE_SIZES[kind], createRow: tileFor });
    return { heading, list, box: element('div', `${kind}-box`, heading, container, list.pager) };
  };
  const [ports, queues, controllers] = [shelfOf('ports'), shelfOf('queues'), shelfOf('controllers')];
  const details = element('span', 'details');
  const body = element('div', 'chassis', ports.box, queues.box);
  const card = element('article', isLogicalSwitch ? 'group' : 'group spare', element('header', '', title, details));
  card.append(...(isLogicalSwitch ? [controllers.box] : []), body);
  card.ariaLabel = title.textContent;
  return {
    element: card,
    show(group) {
      setText(details, group.details);
      setText(ports.heading, describePorts(group.ports));
      setText(queues.heading, titled('queue', group.queues));
      setText(controllers.heading, titled('controller', group.controllers));
      ports.list.show(group.shownPorts);
      queues.list.show(group.queues);
      controllers.list.show(group.controllers);
    },
  };
}

function titled(what: string, { length }: readonly Resource[]): string {
  return length === 0 ? `No ${what}s` : counted(length, what);
}

function tileFor({ id }: Resource): Row<Resource> {
  const [state, details] = [element('span', 'state'), element('span', 'details')];
  const tile = element('li', '', element('strong', '', clipped(id, LONGEST_NAME)), ' ', state, ' ', details);
  return {
    element: tile,
    show(resource) {
      if ('state' in resource) setState(state, resource.state);
      setText(details, resource.details);
    },
  };
}
