// The drop-downs for the options of a kind of source. Their texts come from packages, and stay text.
import { chosenOptions } from '../../src/discovery/kind-options';
import { asText, isObject } from '../../src/support/json';
import type { SourceKindView } from '../admin/view-model';
import { deviceLabel, el } from './dom';
import { usesEnvironment } from './fields';
import { t } from './messages';

export interface OptionInput {
  name: string;
  label: string;
  hint?: string;
  select: HTMLSelectElement;
}

/** The value of the choice that takes an unknown option out. No kind can offer it. */
const REMOVE = '';

function listOf(choices: readonly { value: string; label: string }[], saved: unknown): HTMLSelectElement {
  const select = el(
    'select',
    {},
    ...choices.map(({ value, label }) => el('option', { value }, deviceLabel(label, 60))),
  );
  if (saved === undefined) return select;
  const value = asText(saved) || JSON.stringify(saved);
  if (!choices.some((choice) => choice.value === value)) {
    const label = usesEnvironment(value) ? value : t('integrations.notOffered', { value: deviceLabel(value) });
    select.append(el('option', { value }, label));
  }
  select.value = value;
  return select;
}

/** What was saved stays selected, also where the kind does not offer it, until the user chooses something else. */
export function optionInputs(kind: SourceKindView | undefined, saved?: unknown): OptionInput[] {
  if (!kind?.device) return [];
  const { options = [] } = kind.device;
  const given = new Map(Object.entries(isObject(saved) ? saved : {}));
  const unknown = [...given.keys()].filter((name) => !options.some((option) => option.name === name));
  const choices = [{ value: REMOVE, label: t('integrations.removeOption') }];
  return [...options, ...unknown.map((name) => ({ name, label: name, choices }))].map(({ choices, ...texts }) => ({
    ...texts,
    select: listOf(choices, given.get(texts.name)),
  }));
}

/** The `options` of a wot-source. Undefined where there are none. */
export function optionValues(inputs: OptionInput[]): Record<string, string> | undefined {
  const chosen = inputs.filter(({ select }) => select.value !== REMOVE);
  return chosen.length > 0 ? Object.fromEntries(chosen.map(({ name, select }) => [name, select.value])) : undefined;
}

/** True too while the kind is not known. */
export function areOffered(kind: SourceKindView | undefined, saved: unknown): boolean {
  if (!kind?.device) return true;
  const fixed = isObject(saved) ? Object.entries(saved).filter(([, value]) => !usesEnvironment(value)) : undefined;
  try {
    chosenOptions({ name: kind.name, options: kind.device.options }, fixed ? Object.fromEntries(fixed) : saved);
    return true;
  } catch {
    return false;
  }
}
