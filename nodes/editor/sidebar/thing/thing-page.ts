import type { HealthState, LiveBatch } from '../../../admin/sidebar/view-model';
import type { ProblemView } from '../../../admin/view-model';
import { mayWrite } from '../../api';
import { describe, descriptionOf } from '../../configured-things';
import { type Child, deviceText, el, note } from '../../dom';
import { addressLabel } from '../../fields';
import { createDashboard } from '../../generators/dashboard';
import { createFlow } from '../../generators/flow';
import { knownThings } from '../../known-things';
import { missingPackageNote } from '../../integrations';
import { t } from '../../messages';
import { type OfferedThing, operationsOf } from '../../operations';
import { unlockLabel, unlockTargetOf } from '../device-sources';
import { detailsOf, type SidebarEntry, findEntry, requestFor, sourceOf } from '../entries';
import { areaOf, credentialsOf, healthDot, needsLogin, placesOf, protocolsOf, withSleep } from '../facts';
import { movedSourceNotice } from '../notice';
import {
  buttonRow,
  type Navigation,
  type Page,
  problemNote,
  redraw,
  smallButton,
  subPage,
  text,
  type ThingReference,
} from '../page';
import { PaletteSwitch } from '../palette-switch';
import { deployedStatus, noteHealth, sourceStatus } from '../status';
import { twinLabel, twinLine } from '../twins';
import { Cards } from './cards';
import { Live } from './live';
import { credentialsNotice, editThing, movedNotice } from './notices';
import { copyReport } from './report';
import { Review } from './review';
import { Traffic } from './traffic';

/** One Thing, live for as long as the page is in sight. */
export class ThingPage implements Page {
  readonly element: HTMLElement;
  private readonly title = el('span');
  private readonly facts = el('div');
  private readonly tools = el('div');
  private readonly report = el('div', { 'aria-live': 'polite' });
  private readonly notices = el('div');
  private readonly problems = el('div', { 'aria-live': 'polite' });
  private readonly inPalette = new PaletteSwitch();
  private readonly review = new Review();
  private readonly traffic = new Traffic();
  private readonly cards = new Cards({
    thing: () => this.thing as OfferedThing,
    call: (call) => this.live?.call(call) ?? Promise.resolve({ problem: { message: text('gone') } }),
  });
  private entry: SidebarEntry | undefined;
  private thing: OfferedThing | undefined;
  private live: Live | undefined;
  /** What `live` was opened for. */
  private followed: string | undefined;
  private state: { health: HealthState; problems: ProblemView[] } = { health: 'unknown', problems: [] };

  constructor(
    private readonly navigation: Navigation,
    private readonly reference: ThingReference,
  ) {
    const head = el(
      'div',
      { class: 'wot-thing-head' },
      this.facts,
      this.tools,
      this.report,
      this.notices,
      this.review.changes,
      this.problems,
    );
    this.element = subPage(
      navigation,
      this.title,
      head,
      this.cards.element,
      this.traffic.element,
      this.review.findings,
    );
  }

  focus(): void {
    this.element.querySelector('button')?.focus();
  }

  async refresh(): Promise<void> {
    const entry = await findEntry(this.reference);
    const details = entry && (await detailsOf([entry]));
    const [discovered] = await knownThings(entry?.known ? [entry.known.id] : []);
    if (!this.element.isConnected) return;
    this.entry = entry;
    this.thing = entry && details?.get(entry.key);
    this.cards.show(this.thing?.view.affordances ?? []);
    this.showHead();
    if (!entry) return this.pause();
    this.follow(entry);
    const version = [discovered?.fields, this.thing?.view, deployedStatus(entry.node?.id)?.outdated];
    void this.review.show(requestFor(entry), entry.node, version);
  }

  pause(): void {
    this.live?.close();
    this.live = this.followed = undefined;
  }

  private follow(entry: SidebarEntry): void {
    const request = { ...requestFor(entry), draft: entry.node?.changed === true };
    if (JSON.stringify(request) === this.followed) return;
    this.pause();
    this.followed = JSON.stringify(request);
    this.live = new Live(request, (batch) => this.take(entry, batch));
    // A wot-thing with only a URL has no affordances to show until that has been read.
    if (entry.node && !this.thing) void describe(entry.node);
  }

  private take({ key }: SidebarEntry, { updates, health, problems, traffic }: LiveBatch): void {
    if (traffic) this.traffic.update(traffic);
    for (const update of updates) this.cards.update(update);
    this.state = { health, problems };
    this.cards.element.classList.toggle('wot-stale', health === 'offline');
    noteHealth(key, health);
    this.showHead();
  }

  private showHead(): void {
    const { entry, thing, state } = this;
    this.tools.hidden = this.notices.hidden = this.review.changes.hidden = this.traffic.element.hidden = !entry;
    if (!entry) {
      redraw(this.facts, [], () => [note('info', text('gone'))]);
      return redraw(this.problems, [], () => []);
    }
    redraw(this.title, entry.title, () => [deviceText(entry.title, 120)]);
    this.showFacts(entry);
    this.showTools();
    const source = sourceOf(entry);
    const moved = deployedStatus(entry.node?.id)?.moved;
    const isRefused = state.problems.some(needsLogin);
    const isLocked = isRefused || credentialsOf(entry, thing?.view) === 'missing';
    const enter = (): void => {
      const target = unlockTargetOf(source);
      if (target) this.navigation.showUnlock(target);
      else this.edit();
    };
    const sourceMove = [sourceStatus(source)?.moved, RED.nodes.node(source ?? '')?.url];
    redraw(this.notices, [entry.key, moved, isLocked, source, sourceMove], () => [
      (entry.node && moved && movedNotice(entry.node, moved)) ?? movedSourceNotice(source),
      isLocked && credentialsNotice(unlockLabel(unlockTargetOf(source)), enter),
    ]);
    const isAsleep = withSleep(state.health, entry, thing?.view) === 'asleep';
    const own = descriptionOf(entry.node)?.problem;
    const problems = own ? [own] : isAsleep ? [] : state.problems.slice(0, 1);
    redraw(this.problems, [problems, isAsleep], () => [
      ...problems.map((problem) => problemNote(problem)),
      isAsleep && note('info', text('sleeps')),
    ]);
  }

  private showFacts(entry: SidebarEntry): void {
    const view = this.thing?.view;
    const health = withSleep(this.state.health, entry, view);
    const facts = [text(`health.${health}`), areaOf(entry), view && protocolsOf(view), placesOf(entry)]
      .filter(Boolean)
      .join(' · ');
    const { twins = [] } = entry;
    const others = twins.map((twin) => [twin.key, twinLabel(entry, twin)]);
    const followed = deployedStatus(entry.node?.id)?.moved ? undefined : entry.known;
    const url = addressLabel(followed?.url ?? entry.node?.url ?? '');
    redraw(this.facts, [facts, url, view?.description, view?.skipped, view?.missingPackages, others], (): Child[] => [
      view?.description && el('p', {}, deviceText(view.description, 400)),
      el('div', { class: 'wot-hint wot-thing-facts' }, healthDot(health), facts),
      url && el('div', { class: 'wot-hint wot-address', dir: 'ltr' }, deviceText(url, 200)),
      ...twins.map((twin) => twinLine(this.navigation, entry, twin)),
      ...(view?.missingPackages ?? []).map(missingPackageNote),
      view?.skipped && note('info', `${text('skipped')} `, deviceText(view.skipped.join(', '), 600)),
    ]);
  }

  private showTools(): void {
    const view = this.thing?.view;
    const isUsable = view !== undefined && operationsOf(view).length > 0;
    const using = (create: (thing: OfferedThing) => void) => (): void => this.thing && create(this.thing);
    redraw(this.tools, [isUsable], () => [
      buttonRow(
        mayWrite() && isUsable && smallButton(text('createFlow'), using(createFlow)),
        mayWrite() && isUsable && smallButton(text('createDashboard'), using(createDashboard)),
        mayWrite() && smallButton(text('edit'), () => this.edit()),
        smallButton(t('trace.copy'), () => this.live && void copyReport(this.report, this.live.report())),
      ),
      isUsable && el('label', { class: 'wot-in-palette' }, this.inPalette.element, text('inPalette')),
    ]);
    this.inPalette.show(view?.id);
  }

  private edit(): void {
    const target = this.entry?.node ?? this.thing;
    if (target) editThing(target);
  }
}
