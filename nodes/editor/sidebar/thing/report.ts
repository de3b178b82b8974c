import type { RouteResult } from '../../../admin/sidebar/view-model';
import { el, fill, note } from '../../dom';
import { t } from '../../messages';
import { buttonRow, problemNote, smallButton } from '../page';

/** `navigator.clipboard` is missing on plain http, which is how most people reach Node-RED. */
async function copy(box: HTMLTextAreaElement): Promise<boolean> {
  box.focus();
  box.select();
  box.scrollTop = 0;
  try {
    await navigator.clipboard.writeText(box.value);
    return true;
  } catch {
    return document.execCommand('copy');
  }
}

/** Copies a report and shows it in `place`, so that the user sees what they are about to share. */
export async function copyReport(place: HTMLElement, asking: Promise<RouteResult<{ report: string }>>): Promise<void> {
  const { report = '', problem } = await asking;
  if (problem) return fill(place, problemNote(problem));
  const attributes = { class: 'wot-report', readonly: true, rows: 8, wrap: 'off', 'aria-label': t('trace.report') };
  const box = el('textarea', attributes, report);
  fill(place, box, buttonRow(smallButton(t('trace.close'), () => fill(place))));
  box.before((await copy(box)) ? note('success', t('trace.copied')) : note('warning', t('trace.notCopied')));
}
