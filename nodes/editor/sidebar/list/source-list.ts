// The sources below the list: how far each has got, why it failed, and which of its entries were refused.
import type { SourceStatus } from '../../../admin/sidebar/view-model';
import { mayWrite } from '../../api';
import { type Child, deviceText, el, fill, icon, note } from '../../dom';
import { sourceKind } from '../../integrations';
import { type SourceTarget, unlockLabel, unlockTargetOf } from '../device-sources';
import { healthDot, needsLogin, sourceLabel } from '../facts';
import { movedSourceNotice } from '../notice';
import { problemNote, redraw, smallButton, text } from '../page';
import { runtimeStatus } from '../status';
import { missingPackages } from './missing-packages';

export const HEALTH = { ready: 'online', listing: 'unknown', failed: 'offline' } as const;

export function editButton(id: string, label = text('edit')): Child {
  const edit = (): void => RED.editor.editConfig('', 'wot-source', id);
  return mayWrite() && RED.nodes.node(id) !== undefined && smallButton(label, edit);
}

export function refusals({ refused = [], refusedCount: count = 0 }: Partial<SourceStatus>): Child {
  const lines = refused.map(({ subject, message }) =>
    note('warning', deviceText(subject, 120), ': ', deviceText(message)),
  );
  const more = count > lines.length && el('div', {}, text('andMore', { count: count - lines.length }));
  return count > 0 && el('details', {}, el('summary', {}, text('sources.refused', { count })), ...lines, more);
}

export function sourceLine(dot: HTMLElement, label: string, ...rest: Child[]): HTMLElement {
  return el('div', { class: 'wot-source-line' }, dot, el('span', { title: label }, label), ...rest);
}

function running(source: SourceStatus, activity: Child, unlock: (target: SourceTarget) => void): HTMLElement {
  const { id, state, count, problem } = source;
  const things = state !== 'listing' && el('span', { class: 'wot-hint' }, text('sources.things', { count }));
  const isLocked = needsLogin(problem);
  const target = isLocked && mayWrite() ? unlockTargetOf(id) : undefined;
  const edit = editButton(id, isLocked && !target ? text('enterCredentials') : undefined);
  const head = sourceLine(healthDot(HEALTH[state]), sourceLabel(id), things, edit);
  return el(
    'div',
    { class: 'wot-source' },
    head,
    activity,
    problem && problemNote(problem),
    target && smallButton(unlockLabel(target), () => unlock(unlockTargetOf(id) ?? target)),
    movedSourceNotice(id),
    refusals(source),
  );
}

function progress({ id, count, total, progress: said }: SourceStatus): HTMLElement {
  const key = said ? 'progressText' : total ? 'progressOf' : 'progress';
  const label = text(`sources.${key}`, { source: sourceLabel(id), count, total });
  const bar = el('progress', { 'aria-label': label, max: total, value: total ? count : undefined });
  return el('div', { class: 'wot-progress wot-hint' }, label, said && ' ', said && deviceText(said, 200), bar);
}

export class SourceList {
  private readonly unsupported = el('div');
  private readonly progress = el('div');
  /** By source: how far it is with listing again. These change too often to draw the source anew. */
  private activities = new Map<string, HTMLElement>();
  private readonly summary = el('summary');
  private readonly body = el('div', { class: 'wot-sources' });
  private readonly section = el('details', { class: 'wot-section' }, this.summary, this.body);
  readonly element = el('div', { class: 'wot-footer' }, this.unsupported, this.progress, this.section);
  private failedBefore = 0;

  constructor(private readonly unlock: (target: SourceTarget) => void) {}

  refresh(): void {
    const sources = runtimeStatus()?.sources ?? [];
    // A source that is ready stays so while it lists again. mDNS is ready before its devices are described.
    const listing = sources.filter(
      ({ id, state, progress }) => state === 'listing' || (progress && (state === 'failed' || id === 'mdns')),
    );
    const unsupported = sources.flatMap((source) => source.unsupported);
    const failed = sources.filter(({ state, moved }) => state === 'failed' || moved).length;
    const hasTrouble = failed > 0 || sources.some(({ refusedCount }) => refusedCount > 0);
    const count = sources.length;
    const labels = sources.map(({ id, kind }) => [sourceLabel(id), RED.nodes.node(id)?.url, sourceKind(kind)]);
    const settled = sources.map((source) => ({
      ...source,
      progress: '',
      ...(source.state === 'listing' && { count: 0 }),
    }));
    this.activities = new Map(
      sources.map(({ id }) => [id, this.activities.get(id) ?? el('div', { class: 'wot-hint' })]),
    );
    for (const source of sources) {
      fill(
        this.activities.get(source.id)!,
        !listing.includes(source) && source.progress && deviceText(source.progress, 200),
      );
    }
    redraw(this.unsupported, unsupported, () => missingPackages(unsupported));
    redraw(this.progress, listing, () => listing.map(progress));
    redraw(this.body, [settled, labels], () =>
      sources.map((source) => running(source, this.activities.get(source.id), this.unlock)),
    );
    redraw(this.summary, [count, hasTrouble], () => [text('sources.title', { count }), hasTrouble && icon('warning')]);
    this.element.hidden = count === 0;
    // It unfolds for each new failure, and otherwise stays as the user left it.
    if (failed > this.failedBefore) this.section.open = true;
    this.failedBefore = failed;
  }
}
