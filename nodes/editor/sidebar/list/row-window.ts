import { el } from '../../dom';
import { serially } from '../../serially';
import { detailsOf, type SidebarEntry } from '../entries';
import { keepFromEditor, text } from '../page';
import { ThingRow } from './row';

/** In pixels, as in sidebar.css. */
const ROW_HEIGHT = 46;
const SPARE_ROWS = 4;
/** While the list is scrolled, details are asked for once in so many ms. */
const DETAILS_PAUSE = 150;

/** A list of any length, of which only the rows in sight are in the page. */
export class RowWindow {
  private readonly list = el('div', { class: 'wot-rows', role: 'list', 'aria-label': text('name') });
  readonly element = el('div', { class: 'wot-scroller', tabindex: -1 }, this.list);
  private readonly rows = new Map<string, ThingRow>();
  private entries: SidebarEntry[] = [];
  /** The key of the row that the keyboard is on. */
  private current: string | undefined;
  private scrolled = 0;

  private readonly loadDetails = serially(async () => {
    const details = await detailsOf(this.inSight()).catch(() => undefined);
    for (const [key, row] of this.rows) row.show(row.entry, details?.get(key)?.view);
    await new Promise((resolve) => setTimeout(resolve, DETAILS_PAUSE));
  });

  constructor(private readonly open: (entry: SidebarEntry) => void) {
    this.element.addEventListener('scroll', () => {
      if (this.element.isConnected) this.scrolled = this.element.scrollTop;
      this.draw();
    });
    new ResizeObserver(() => this.element.clientHeight > 0 && this.draw()).observe(this.element);
    this.list.addEventListener('keydown', (event) => this.move(event));
  }

  show(entries: SidebarEntry[], { fromTop = false } = {}): void {
    this.entries = entries;
    this.list.style.height = `${entries.length * ROW_HEIGHT}px`;
    if (fromTop) this.element.scrollTop = this.scrolled = 0;
    this.draw();
  }

  inSight(): SidebarEntry[] {
    return [...this.rows.values()].map(({ entry }) => entry);
  }

  /** Restores the scroll position and the focus. False if there is no row to focus. */
  focus(): boolean {
    this.element.scrollTop = this.scrolled;
    const row = this.rows.get(this.current ?? '');
    row?.opener.focus({ preventScroll: true });
    return row !== undefined;
  }

  focusRow(index: number): void {
    const top = index * ROW_HEIGHT;
    const { scrollTop, clientHeight } = this.element;
    this.scrolled = this.element.scrollTop = Math.min(top, Math.max(scrollTop, top + ROW_HEIGHT - clientHeight));
    this.current = this.entries[index]?.key;
    this.draw();
    this.focus();
  }

  private move(event: KeyboardEvent): void {
    const page = Math.floor(this.element.clientHeight / ROW_HEIGHT);
    const steps = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity };
    const step = new Map(Object.entries(steps)).get(event.key);
    if (step === undefined) return;
    keepFromEditor(event);
    const index = this.entries.findIndex(({ key }) => key === this.current);
    this.focusRow(Math.max(0, Math.min(index + step, this.entries.length - 1)));
  }

  private rowFor(entry: SidebarEntry): ThingRow {
    const known = this.rows.get(entry.key);
    if (known) return known;
    const row = new ThingRow(entry, this.open);
    row.element.addEventListener('focusin', () => (this.current = entry.key));
    this.rows.set(entry.key, row);
    return row;
  }

  /** Rows that stay are not moved in the page, where they would lose the focus. */
  private draw(): void {
    // A refresh may end after a Thing was opened. A detached list has no size, and would lose its scroll position.
    if (!this.element.isConnected) return;
    const { scrollTop, clientHeight } = this.element;
    const first = Math.max(0, Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const wanted = this.entries.slice(first, Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS);
    const keys = new Set(wanted.map(({ key }) => key));
    for (const [key, row] of this.rows) {
      if (keys.has(key)) continue;
      row.element.remove();
      this.rows.delete(key);
    }
    if (!keys.has(this.current ?? '')) this.current = this.entries[Math.ceil(scrollTop / ROW_HEIGHT)]?.key;
    this.list.style.paddingTop = `${first * ROW_HEIGHT}px`;
    for (const [index, entry] of wanted.entries()) {
      const row = this.rowFor(entry);
      row.show(entry);
      row.isTabStop = entry.key === this.current;
      row.element.setAttribute('aria-posinset', String(first + index + 1));
      row.element.setAttribute('aria-setsize', String(this.entries.length));
      const occupant = this.list.children[index] ?? null;
      if (occupant !== row.element) this.list.insertBefore(row.element, occupant);
    }
    this.loadDetails();
  }
}
