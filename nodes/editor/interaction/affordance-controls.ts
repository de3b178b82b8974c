// One control for each `affordanceType`. Each fills `container`, and tells `choose` of the user's changes.
import type { AffordanceView } from '../../admin/view-model';
import { affordanceFacts } from '../affordance-facts';
import { deviceLabel, el, fill } from '../dom';
import { usesEnvironment } from '../fields';
import { t } from '../messages';
import { affordanceLabel } from '../operations';
import { findAffordance, isUsable, keysOf, takesInvocation, type NodeTarget } from './target';

interface ControlOptions {
  container: HTMLElement;
  target: NodeTarget;
  /** The affordances to list. */
  listed: AffordanceView[];
  choose: (affordance: string | string[]) => void;
}

const ID = 'wot-affordance';

function labelFor(target: NodeTarget, key: string): string {
  const affordance = findAffordance(target, key);
  const name = target.view && affordance ? affordanceLabel(target.view, affordance, 60) : deviceLabel(key, 60);
  return isUsable(target, key) ? name : t('interaction.gone', { name });
}

function textInput({ container, target, choose }: ControlOptions, placeholder: string): HTMLInputElement {
  const input = el('input', { type: 'text', id: ID, placeholder, value: keysOf(target)[0] });
  fill(container, input);
  $(input).on('input change', () => choose(input.value));
  return input;
}

function oneKey(options: ControlOptions): void {
  const { container, target, listed, choose } = options;
  const { verb } = target;
  const typeKey = (): HTMLElement =>
    textInput(options, t(takesInvocation(verb) ? 'interaction.fromInvocation' : 'interaction.keyExample'));
  const [current = ''] = keysOf(target);
  if (!target.view || usesEnvironment(current)) return void typeKey();
  const keys = [...new Set([...listed.map(({ name }) => name), ...(current === '' ? [] : [current])])];
  const select = el('select', { id: ID });
  if (!keys.includes('') && (current === '' || takesInvocation(verb))) {
    const prompt = takesInvocation(verb) ? 'fromInvocation' : keys.length > 0 ? 'pick' : 'nothingOffered';
    select.append(el('option', { value: 'none' }, t(`interaction.${prompt}`, { verb })));
  }
  // Options hold an index, since any text at all may be a key.
  keys.forEach((key, value) =>
    select.append(el('option', { value, selected: key === current }, labelFor(target, key))),
  );
  select.append(el('option', { value: 'other' }, t('interaction.otherKey')));
  select.addEventListener('change', () => {
    if (select.value === 'other') typeKey().focus();
    else choose(keys[Number(select.value)] ?? '');
  });
  fill(container, select);
}

function severalKeys({ container, target, listed, choose }: ControlOptions): void {
  const current = new Set(keysOf(target));
  if (!target.view) {
    const lines = el(
      'textarea',
      { id: ID, rows: 3, placeholder: t('interaction.keysExample') },
      [...current].join('\n'),
    );
    lines.addEventListener('input', () => choose(lines.value.split('\n').flatMap((line) => line.trim() || [])));
    return fill(container, lines);
  }
  const rows = [...new Set([...listed.map(({ name }) => name), ...current])].map((key) => {
    const box = el('input', { type: 'checkbox', checked: current.has(key) });
    box.addEventListener('change', () => {
      if (box.checked) current.add(key);
      else current.delete(key);
      choose([...current]);
    });
    const affordance = findAffordance(target, key);
    const facts = affordance && el('span', { class: 'wot-hint' }, affordanceFacts(affordance, target.verb));
    const title = affordance?.description && deviceLabel(affordance.description, 300);
    return el('label', { title }, box, el('span', {}, labelFor(target, key), ' ', facts));
  });
  fill(
    container,
    el('div', { id: ID, class: 'wot-checklist', role: 'group', 'aria-labelledby': `${ID}-label` }, ...rows),
  );
}

function semanticType(options: ControlOptions): void {
  const types = new Set(options.listed.flatMap((affordance) => affordance.types));
  textInput(options, t('interaction.semanticExample')).setAttribute('list', `${ID}-types`);
  options.container.append(
    el('datalist', { id: `${ID}-types` }, ...[...types].map((value) => el('option', { value }))),
  );
}

function messageProperty(options: ControlOptions): void {
  const input = el('input', { type: 'text', id: ID, style: 'width: 100%', value: keysOf(options.target)[0] });
  fill(options.container, input);
  $(input)
    .typedInput({ types: ['msg'] })
    .on('change', () => options.choose(input.value));
}

export const CONTROLS = new Map([
  ['name', oneKey],
  ['names', severalKeys],
  ['semantic', semanticType],
  ['msg', messageProperty],
]);
