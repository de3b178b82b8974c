import type { TestResult } from '../../../admin/view-model';
import { mayWrite } from '../../api';
import { certificatesButton } from '../../certificates/buttons';
import { button, el, icon } from '../../dom';
import { sourceKinds, usesCertificates } from '../../integrations';
import { type SidebarEntry, loadEntries, requestFor } from '../entries';
import { isSilence } from '../facts';
import { ask, iconButton, type Navigation, type Page, redraw, SMALL, text } from '../page';
import { noteHealth, runtimeStatus } from '../status';
import { openEntry } from '../twins';
import { emptyState } from './empty-state';
import { RowWindow } from './row-window';
import { SourceList } from './source-list';
import { WaitingSources } from './waiting-sources';

const CHECKS_AT_ONCE = 3;

/** Every Thing, with the search above and the sources below. */
export class ListPage implements Page {
  readonly element: HTMLElement;
  private readonly search = el('input', { type: 'text', placeholder: text('search'), 'aria-label': text('searchBy') });
  private readonly rows = new RowWindow((entry) => openEntry(this.navigation, entry));
  private readonly empty = el('div', { class: 'wot-empty' });
  private readonly waiting = new WaitingSources();
  private readonly sources = new SourceList((target) => this.navigation.showUnlock(target));
  private readonly certificates = el('div', { class: 'wot-certificates-row', hidden: true }, certificatesButton());
  private readonly check = iconButton('refresh', text('check'), () => void this.checkVisible());
  private entries: SidebarEntry[] = [];
  private query = '';

  constructor(private readonly navigation: Navigation) {
    const add = button({ class: SMALL }, () => navigation.showAdd(), icon('plus'), ` ${text('add.open')}`);
    add.hidden = this.check.hidden = !mayWrite();
    const toolbar = el(
      'div',
      { class: 'wot-toolbar' },
      el('div', { class: 'wot-search' }, this.search),
      this.check,
      add,
    );
    this.rows.element.append(this.empty);
    this.element = el(
      'div',
      { class: 'wot-page' },
      toolbar,
      this.waiting.element,
      this.rows.element,
      this.sources.element,
      this.certificates,
    );
    const onSearch = (): void => void (this.search.value !== this.query && this.filter({ fromTop: true }));
    $(this.search).searchBox({ style: 'compact', change: onSearch });
    this.search.addEventListener('input', onSearch);
    this.search.addEventListener('keydown', (event) => {
      if (event.key !== 'ArrowDown') return;
      event.preventDefault();
      this.rows.focusRow(0);
    });
  }

  focus(): void {
    if (!this.rows.focus()) this.search.focus();
  }

  async refresh(): Promise<void> {
    this.waiting.refresh();
    this.sources.refresh();
    this.certificates.hidden = !usesCertificates();
    this.entries = await loadEntries();
    this.filter();
  }

  private filter(options?: { fromTop: boolean }): void {
    this.query = this.search.value;
    const terms = this.query.toLowerCase().split(/\s+/).filter(Boolean);
    const found = this.entries.filter(({ words }) => terms.every((term) => words.includes(term)));
    this.rows.show(found, options);
    $(this.search).searchBox('count', terms.length > 0 ? `${found.length} / ${this.entries.length}` : '');
    // With a source that waits for its deploy, guesses about the network would mislead.
    this.empty.hidden = found.length > 0 || (this.entries.length === 0 && !this.waiting.element.hidden);
    if (this.empty.hidden) return;
    const status = this.entries.length === 0 ? runtimeStatus() : undefined;
    redraw(this.empty, [status, sourceKinds()], () =>
      status ? emptyState(status, this.navigation) : [el('p', {}, text('noMatch'))],
    );
  }

  /** Sends one read-only request to each visible Thing. Any answer counts as online, also an error status. */
  private async checkVisible(): Promise<void> {
    const spinner = this.check.firstElementChild?.classList;
    if (spinner?.contains('fa-spin')) return;
    const waiting = this.rows.inSight().filter(({ locked }) => !locked);
    const work = async (): Promise<void> => {
      for (let entry = waiting.shift(); entry; entry = waiting.shift()) {
        const { problem, reading, subscribed, unheard } = await ask<TestResult>('test', requestFor(entry));
        if (isSilence(problem)) noteHealth(entry.key, 'offline');
        else if (unheard) noteHealth(entry.key, 'unheard');
        else if (reading ?? subscribed ?? problem?.code === 'rejected') noteHealth(entry.key, 'online');
      }
    };
    spinner?.add('fa-spin');
    await Promise.all(Array.from({ length: CHECKS_AT_ONCE }, work));
    spinner?.remove('fa-spin');
  }
}
