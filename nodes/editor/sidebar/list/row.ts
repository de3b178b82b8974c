import type { ThingView } from '../../../admin/view-model';
import { button, type Child, deviceLabel, deviceText, el, icon } from '../../dom';
import { operationsOf } from '../../operations';
import { type SidebarEntry, sourceOf } from '../entries';
import { areaOf, credentialsOf, healthDot, healthOf, lockedFacts, placesOf, protocolsOf } from '../facts';
import { redraw, text } from '../page';
import { PaletteSwitch } from '../palette-switch';
import { deployedStatus, sourceStatus } from '../status';
import { twinLabel } from '../twins';

const MARKS = { missing: 'lock', given: 'key', moved: 'map-marker', outdated: 'refresh' };

function mark(name: keyof typeof MARKS): HTMLElement {
  const label = text(`marks.${name}`);
  return el(
    'span',
    { class: `wot-mark wot-mark-${name}`, role: 'img', 'aria-label': label, title: label },
    icon(MARKS[name]),
  );
}

function marksOf(entry: SidebarEntry, view: ThingView | undefined): (keyof typeof MARKS)[] {
  const deployed = deployedStatus(entry.node?.id);
  const isOutdated = deployed?.outdated && !entry.node?.changed;
  const hasMoved = Boolean(deployed?.moved ?? sourceStatus(sourceOf(entry))?.moved);
  const marks = [credentialsOf(entry, view), hasMoved && 'moved', isOutdated && 'outdated'] as const;
  return marks.flatMap((name) => name || []);
}

/** One Thing in the list. */
export class ThingRow {
  readonly opener: HTMLButtonElement;
  readonly element: HTMLElement;
  private readonly inPalette = new PaletteSwitch();
  private view: ThingView | undefined;

  constructor(
    public entry: SidebarEntry,
    open: (entry: SidebarEntry) => void,
  ) {
    this.opener = button({ class: 'wot-row-opener' }, () => open(this.entry));
    this.element = el('div', { class: 'wot-row', role: 'listitem' }, this.opener, this.inPalette.element);
  }

  /** Only one row at a time is a stop for the Tab key. */
  set isTabStop(isTabStop: boolean) {
    this.opener.tabIndex = this.inPalette.element.tabIndex = isTabStop ? 0 : -1;
  }

  /** The details come a moment after the row. */
  show(entry: SidebarEntry, view = this.view): void {
    this.entry = entry;
    this.view = view;
    const [health, marks] = [healthOf(entry, view), marksOf(entry, view)];
    const facts = [
      health === 'asleep' && text('health.asleep'),
      areaOf(entry),
      ...lockedFacts(entry),
      view && protocolsOf(view),
      view?.missingPackages && text('needsPackage'),
      ...(entry.twins ?? []).map((twin) => twinLabel(entry, twin)),
      placesOf(entry),
    ]
      .filter(Boolean)
      .join(' · ');
    redraw(this.opener, [entry.title, health, marks, facts], (): Child[] => [
      healthDot(health),
      el('span', { class: 'wot-row-title', title: deviceLabel(entry.title, 200) }, deviceText(entry.title, 120)),
      el('span', { class: 'wot-row-marks' }, ...marks.map(mark)),
      el('span', { class: 'wot-row-facts wot-hint', title: facts }, facts),
    ]);
    this.inPalette.show(view && operationsOf(view).length > 0 ? view.id : undefined);
  }
}
