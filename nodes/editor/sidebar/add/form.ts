// The short forms in which the Add box asks for what it still needs.
import type { ProblemView } from '../../../admin/view-model';
import { button, type Child, deviceLabel, deviceText, el, fill, note } from '../../dom';
import { sourceKind } from '../../integrations';
import { optionInputs, optionValues } from '../../kind-options';
import { t } from '../../messages';
import { buttonRow, problemNote, text } from '../page';
import type { EnteredCredentials } from './config-node';

const NOT_SECRET = ['username', 'clientId'];

export function labelled(label: string, control: HTMLElement, hint?: string): HTMLElement {
  const below = hint && el('span', { class: 'wot-hint' }, deviceText(hint, 300));
  return el('label', { class: 'wot-labelled' }, el('span', {}, deviceLabel(label, 60)), control, below);
}

export function textInput(isSecret: boolean, attributes: Parameters<typeof el>[1] = {}): HTMLInputElement {
  const kind = isSecret ? { type: 'password', autocomplete: 'new-password' } : { type: 'text', autocomplete: 'off' };
  return el('input', { ...kind, spellcheck: 'false', ...attributes });
}

export interface CredentialInputs {
  rows: HTMLElement[];
  values(): EnteredCredentials;
}

/** An input for each of these credentials, given with a hint. */
export function credentialInputs(
  hints: Map<string, string | undefined>,
  given: EnteredCredentials = {},
): CredentialInputs {
  const inputs = [...hints].map(([name, hint]) => {
    const input = textInput(!NOT_SECRET.includes(name));
    input.value = given[name] ?? '';
    return { name, input, row: labelled(t(`credentials.${name}`), input, hint) };
  });
  const typed = (): [string, string][] =>
    inputs.flatMap(({ name, input }) => (input.value ? [[name, input.value]] : []));
  return { rows: inputs.map(({ row }) => row), values: () => ({ ...given, ...Object.fromEntries(typed()) }) };
}

export interface OptionFields {
  rows: HTMLElement[];
  /** The field `options` of a wot-source, or none for a kind that has no options. */
  fields(): { options?: Record<string, string> };
}

export function optionFields(kind: string, saved?: unknown): OptionFields {
  const inputs = optionInputs(sourceKind(kind), saved);
  return {
    rows: inputs.map(({ label, select, hint }) => labelled(label, select, hint)),
    fields: () => (inputs.length > 0 ? { options: optionValues(inputs) } : {}),
  };
}

export function withoutHints(...names: string[]): Map<string, undefined> {
  return new Map(names.map((name) => [name, undefined]));
}

type Submit = (showProgress: (text: string) => void) => Promise<ProblemView | void> | void;

/** `submit` gives what went wrong, which shows below the rows while they keep their values. */
export function form(rows: Child[], label: string, submit: Submit): HTMLElement {
  const outcome = el('div', { 'aria-live': 'polite' });
  const confirm = button({ type: 'submit', class: 'red-ui-button primary' }, () => {}, label);
  const element = el('form', { class: 'wot-add-form' }, ...rows, buttonRow(confirm), outcome);
  let isBusy = false;
  const run = async (): Promise<void> => {
    isBusy = true;
    fill(outcome, note('busy', text('add.working')));
    const problem = await submit((progress) => fill(outcome, note('busy', deviceText(progress, 200))));
    fill(outcome, problem ? problemNote(problem, () => confirm.click()) : undefined);
    isBusy = false;
  };
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    if (!isBusy) void run();
  });
  return element;
}
