import type { Inspection } from '../../../admin/sidebar/view-model';
import type { DescribeRequest, DescriptionView, Finding } from '../../../admin/view-model';
import { api, mayWrite } from '../../api';
import type { ThingNode } from '../../configured-things';
import { type Child, deviceText, el, fill, icon, note } from '../../dom';
import { ask, buttonRow, problemNote, redraw, smallButton, text } from '../page';
import { changesNotice } from './notices';

const MOST_FINDINGS = 100;

function findingLines(findings: readonly Finding[], whenNone: string): Child[] {
  const lines = findings.slice(0, MOST_FINDINGS).map(({ severity, pointer, message }) => {
    return note(severity, deviceText(message), ' ', el('span', { class: 'wot-hint' }, deviceText(pointer, 120)));
  });
  const count = findings.length - lines.length;
  return [
    ...lines,
    count > 0 && el('div', {}, text('andMore', { count })),
    lines.length === 0 && note('success', whenNone),
  ];
}

/** The model is read only when the user asks, and sees where from. */
function modelCheck(request: DescribeRequest, model: string): HTMLElement {
  const result = el('div', { 'aria-live': 'polite' });
  const check = async (): Promise<void> => {
    fill(result, note('busy', text('try.waiting')));
    const { findings = [], problem } = await ask<{ findings: Finding[] }>('models/check', request);
    fill(result, ...(problem ? [problemNote(problem)] : findingLines(findings, text('findings.implements'))));
  };
  const link = el('div', { class: 'wot-hint' }, `${text('findings.model')} `, deviceText(model, 200));
  return el('div', {}, link, buttonRow(smallButton(text('findings.compare'), () => void check())), result);
}

async function checked(request: DescribeRequest): Promise<DescriptionView> {
  const wanted = { ...request, copy: true, check: true };
  const [description = {}] = await api<DescriptionView[]>('describe', { requests: [wanted] });
  return description.needsFetch && mayWrite() ? api<DescriptionView>('fetch', wanted) : description;
}

/** The checker's findings on a Thing's TD, and how the device's TD differs from the flow's copy. */
export class Review {
  readonly changes = el('div');
  private readonly summary = el('summary');
  private readonly lines = el('div', { class: 'wot-card' });
  readonly findings = el('details', { class: 'wot-section wot-findings', hidden: true }, this.summary, this.lines);
  private reviewed: string | undefined;

  /** The runtime is asked again only when `request` or `version` has changed. */
  async show(request: DescribeRequest, node: ThingNode | undefined, version: unknown): Promise<void> {
    const signature = JSON.stringify([request, version]);
    if (signature === this.reviewed) return;
    this.reviewed = signature;
    const [{ newer, model }, { view }] = await Promise.all([
      ask<Inspection>('inspect', request),
      checked(request).catch((): DescriptionView => ({})),
    ]);
    if (signature !== this.reviewed) return;
    redraw(this.changes, [node?.id, newer], () => [node && newer && changesNotice(node, newer)]);
    const findings = view?.findings ?? [];
    const count = findings.length;
    this.findings.hidden = !view;
    fill(this.summary, text(count > 0 ? 'findings.title' : 'findings.clean', { count }), count > 0 && icon('warning'));
    redraw(this.lines, [findings, model, request], () => [
      ...findingLines(findings, text('findings.none')),
      model !== undefined && mayWrite() && modelCheck(request, model),
    ]);
  }
}
