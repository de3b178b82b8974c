import type { DescribeRequest, TestResult } from '../../admin/view-model';
import { api, mayWrite, problemOf } from '../../editor/api';
import { certificateButton } from '../../editor/certificates/buttons';
import { byId, deviceLabel, deviceText, fill, note } from '../../editor/dom';
import { text } from './fields';

function noteFor({ problem, unheard, reading, subscribed }: TestResult, testAgain: () => void): HTMLElement {
  if (problem) return note('error', deviceText(problem.message, 1000), certificateButton(problem, testAgain));
  if (unheard) return note('info', text('test.unheard'));
  if (subscribed !== undefined) return note('success', text('test.subscribed', { title: deviceLabel(subscribed) }));
  if (!reading) return note('info', text('test.nothing'));
  return note(
    'success',
    text('test.read', { title: deviceLabel(reading.title), value: deviceLabel(reading.value, 200) }),
  );
}

/** Tries the Thing with what the dialog holds, deployed or not. */
export function testButton(request: () => DescribeRequest): void {
  const [button, result] = [byId<HTMLButtonElement>('wot-test'), byId('wot-test-result')];
  let tests = 0;
  const test = async (): Promise<void> => {
    const turn = ++tests;
    fill(result, note('busy', text('test.busy')));
    const outcome = await api<TestResult>('test', request()).catch((error) => ({ problem: problemOf(error) }));
    if (turn !== tests) return;
    fill(
      result,
      noteFor(outcome, () => void test()),
    );
    result.scrollIntoView({ block: 'nearest' });
  };
  button.disabled = !mayWrite();
  button.addEventListener('click', () => void test());
  // A result says nothing about fields that have changed since.
  button.closest('.wot-dialog')?.addEventListener('input', () => {
    tests++;
    fill(result);
  });
}
