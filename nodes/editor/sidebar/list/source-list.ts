// The sources below the list: how far each has got, why it failed, and which of its entries were refused.
import type { SourceStatus } from '../../../admin/sidebar/view-model';
import { mayWrite } from '../../api';
import { type Child, deviceText, el, icon, note } from '../../dom';
import { sourceKind } from '../../integrations';
import { type SourceTarget, unlockLabel, unlockTargetOf } from '../device-sources';
import { healthDot, sourceLabel } from '../facts';
import { movedSourceNotice } from '../notice';
import { problemNote, redraw, smallButton, text } from '../page';
import { runtimeStatus } from '../status';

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

function running(source: SourceStatus, unlock: (target: SourceTarget) => void): HTMLElement {
  const { id, state, count, problem } = source;
  const things = state !== 'listing' && el('span', { class: 'wot-hint' }, text('sources.things', { count }));
  const isLocked = problem?.code === 'unauthorized';
  const target = isLocked && mayWrite() ? unlockTargetOf(id) : undefined;
  const edit = editButton(id, isLocked && !target ? text('enterCredentials') : undefined);
  const head = sourceLine(healthDot(HEALTH[state]), sourceLabel(id), things, edit);
  return el(
    'div',
    { class: 'wot-source' },
    head,
    problem && problemNote(problem),
    target && smallButton(unlockLabel(target), () => unlock(unlockTargetOf(id) ?? target)),
    movedSourceNotice(id),
    refusals(source),
  );
}

function progress({ id, count, total }: SourceStatus): HTMLElement {
  const label = text(total ? 'sources.progressOf' : 'sources.progress', { source: sourceLabel(id), count, total });
  const bar = el('progress', { 'aria-label': label, max: total, value: total ? count : undefined });
  return el('div', { class: 'wot-progress wot-hint' }, label, bar);
}

export class SourceList {
  private readonly progress = el('div');
  private readonly summary = el('summary');
  private readonly body = el('div', { class: 'wot-sources' });
  private readonly section = el('details', { class: 'wot-section' }, this.summary, this.body);
  readonly element = el('div', { class: 'wot-footer' }, this.progress, this.section);
  private failedBefore = 0;

  constructor(private readonly unlock: (target: SourceTarget) => void) {}

  refresh(): void {
    const sources = runtimeStatus()?.sources ?? [];
    const listing = sources.filter(({ state }) => state === 'listing');
    const failed = sources.filter(({ state, moved }) => state === 'failed' || moved).length;
    const hasTrouble = failed > 0 || sources.some(({ refusedCount }) => refusedCount > 0);
    const count = sources.length;
    const labels = sources.map(({ id, kind }) => [sourceLabel(id), RED.nodes.node(id)?.url, sourceKind(kind)]);
    const settled = sources.map((source) => (source.state === 'listing' ? { ...source, count: 0 } : source));
    redraw(this.progress, listing, () => listing.map(progress));
    redraw(this.body, [settled, labels], () => sources.map((source) => running(source, this.unlock)));
    redraw(this.summary, [count, hasTrouble], () => [text('sources.title', { count }), hasTrouble && icon('warning')]);
    this.element.hidden = count === 0;
    // It unfolds for each new failure, and otherwise stays as the user left it.
    if (failed > this.failedBefore) this.section.open = true;
    this.failedBefore = failed;
  }
}
