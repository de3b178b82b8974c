import type { KnownThingView, ThingSummary } from '../../admin/view-model';
import { byId, deviceLabel, el, fill } from '../../editor/dom';
import { knownThings, knownThingsChanged, listKnownThings } from '../../editor/known-things';
import { text } from './fields';

/** With more Things than this, the list gets a search box. */
const FEW = 15;
const MOST_OPTIONS = 200;

function hostOf(url = ''): string {
  return /\/\/(?:[^/]*@)?([^/?#]+)/.exec(url)?.[1] ?? '';
}

function optionFor({ id, title, url }: ThingSummary): HTMLOptionElement {
  return el('option', { value: id }, [deviceLabel(title, 60), deviceLabel(hostOf(url))].filter(Boolean).join(' · '));
}

/** The live list of discovered Things. */
export class DiscoveredList {
  readonly stop = knownThingsChanged.add(() => void this.load());
  private readonly select = byId<HTMLSelectElement>('wot-discovered');
  private readonly filter = byId<HTMLInputElement>('wot-discovered-filter');
  private things: ReadonlyMap<string, ThingSummary> = new Map();
  private current = { id: '', title: '' };

  constructor(onPick: (known: KnownThingView) => void) {
    this.filter.addEventListener('input', () => this.draw());
    this.select.addEventListener('change', () => {
      const { value } = this.select;
      const pick = ([known]: KnownThingView[]): void => void (known && this.select.value === value && onPick(known));
      if (value) knownThings([value]).then(pick, () => this.draw());
    });
    void this.load();
  }

  /** Shows which Thing the dialog is about; none, for a blank id. */
  show(id: string, title = id): void {
    this.current = { id, title };
    this.draw();
  }

  private async load(): Promise<void> {
    this.things = await listKnownThings().catch(() => this.things);
    this.draw();
  }

  private draw(): void {
    const { things, current } = this;
    const words = this.filter.value.toLowerCase().split(/\s+/);
    const matches = [...things.values()].filter(({ title, keywords }) =>
      words.every((word) => title.toLowerCase().includes(word) || keywords.includes(word)),
    );
    const listed = matches.slice(0, MOST_OPTIONS).sort((a, b) => a.title.localeCompare(b.title));
    const own = things.get(current.id);
    const prompt = things.size === 0 ? 'nothingFound' : matches.length === 0 ? 'noMatch' : 'pick';
    const unseen = el('option', { value: current.id }, text('notSeen', { title: deviceLabel(current.title, 60) }));
    const more = matches.length - listed.length;
    fill(
      this.select,
      current.id === '' && el('option', { value: '' }, text(prompt)),
      current.id !== '' && !own && unseen,
      own && !listed.includes(own) && optionFor(own),
      ...listed.map(optionFor),
      more > 0 && el('option', { disabled: true }, text('more', { count: more })),
    );
    this.select.value = current.id;
    this.filter.hidden = things.size <= FEW && this.filter.value === '';
  }
}
