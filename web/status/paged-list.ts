import { element, hasFocus, setText } from './elements.ts';
import { figure } from './wording.ts';

export interface Row<Item> {
  readonly element: HTMLElement;
  show(item: Item): void;
}

export interface Paging<Item> {
  /** The element that holds the rows, and nothing else. */
  readonly container: HTMLElement;
  /** What the items are, for the pager's label. */
  readonly label: string;
  readonly size: number;
  createRow(item: Item): Row<Item>;
  /** The element that gets the focus if the row that had it goes. */
  readonly refuge?: HTMLElement;
}

/** Shows one page of a list that keeps its order. An item keeps its row, so that updates disturb no focus or selection. */
export class PagedList<Item extends { readonly id: string }> {
  readonly pager: HTMLElement;
  private readonly range = element('span', 'range');
  private readonly buttons: readonly { readonly button: HTMLElement; readonly target: () => number }[];
  private readonly rows = new Map<string, Row<Item>>();
  private items: readonly Item[] = [];
  private page = 0;

  constructor(private readonly paging: Paging<Item>) {
    const targets: Readonly<Record<string, () => number>> = {
      First: () => 0,
      Previous: () => Math.max(0, this.page - 1),
      Next: () => Math.min(this.lastPage, this.page + 1),
      Last: () => this.lastPage,
    };
    this.buttons = Object.entries(targets).map(([name, target]) => {
      const button = element('button', '', name);
      button.addEventListener('click', () => this.turnTo(target()));
      return { button, target };
    });
    this.pager = element('div', 'pager', this.range, ...this.buttons.map(({ button }) => button));
    Object.assign(this.pager, { role: 'group', ariaLabel: `Pages of ${paging.label}`, hidden: true });
  }

  /** The id of the item whose row has the focus. */
  get focusedId(): string | undefined {
    return [...this.rows].find(([, row]) => hasFocus(row.element))?.[0];
  }

  rowOf(id: string): HTMLElement | undefined {
    return this.rows.get(id)?.element;
  }

  /** The page follows the item that has the focus. */
  show(items: readonly Item[]): void {
    const { focusedId } = this;
    const index = focusedId === undefined ? -1 : items.findIndex(({ id }) => id === focusedId);
    this.items = items;
    this.turnTo(index < 0 ? Math.min(this.page, this.lastPage) : Math.floor(index / this.paging.size));
    if (focusedId !== undefined && index < 0) this.paging.refuge?.focus({ preventScroll: true });
  }

  /** The next `show` starts at the first page. */
  rewind(): void {
    this.page = 0;
  }

  private get lastPage(): number {
    return Math.max(0, Math.ceil(this.items.length / this.paging.size) - 1);
  }

  private turnTo(page: number): void {
    const { container, size, createRow } = this.paging;
    this.page = page;
    const shown = new Map(this.items.slice(page * size, (page + 1) * size).map((item) => [item.id, item]));
    for (const [id, row] of this.rows) if (!shown.has(id) && this.rows.delete(id)) row.element.remove();
    let next = container.firstElementChild;
    for (const [id, item] of shown) {
      const row = this.rows.get(id) ?? createRow(item);
      this.rows.set(id, row);
      row.show(item);
      if (row.element === next) next = next.nextElementSibling;
      else container.insertBefore(row.element, next);
    }
    const [first, total] = [page * size, this.items.length];
    setText(this.range, `${figure(Math.min(first + 1, total))}–${figure(first + shown.size)} of ${figure(total)}`);
    // A button that is disabled or hidden would drop the focus.
    for (const { button, target } of this.buttons) button.ariaDisabled = String(target() === page);
    this.pager.hidden = this.lastPage === 0 && !hasFocus(this.pager);
  }
}
