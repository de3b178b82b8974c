// A row for each option of the chosen kind.
import { isObject } from '../../../src/support/json';
import { configInput } from '../../editor/credentials';
import type { Dialog } from '../../editor/define-node';
import { byId, type Child, deviceText, el, fill, icon } from '../../editor/dom';
import { sourceKind } from '../../editor/integrations';
import { areOffered, type OptionInput, optionInputs, optionValues } from '../../editor/kind-options';

function rowOf({ label, hint, select }: OptionInput, index: number): Child[] {
  select.id = `wot-source-option-${index}`;
  return [
    el(
      'div',
      { class: 'form-row' },
      el('label', { for: select.id }, icon('sliders'), ' ', deviceText(label, 40)),
      ' ',
      select,
    ),
    hint && el('div', { class: 'wot-below wot-hint' }, deviceText(hint, 300)),
  ];
}

export class OptionRows implements Dialog {
  private readonly openedKind = configInput('kind').value;
  /** By kind, what the user has chosen since the dialog opened. */
  private readonly chosen = new Map<string, unknown>();

  constructor(private readonly node: { options?: unknown }) {
    // What is no object cannot be shown, and so is replaced by what the rows show.
    const kind = sourceKind(this.openedKind);
    if (!isObject(node.options) && !areOffered(kind, node.options)) {
      this.chosen.set(this.openedKind, optionValues(optionInputs(kind)));
    }
  }

  show(): void {
    const name = configInput('kind').value;
    const kind = sourceKind(name);
    const inputs = optionInputs(kind, this.options);
    const mark = (): void => {
      for (const input of inputs)
        input.select.classList.toggle('input-error', !areOffered(kind, optionValues([input])));
    };
    for (const { select } of inputs) {
      select.addEventListener('change', () => {
        this.chosen.set(name, optionValues(inputs));
        mark();
      });
    }
    mark();
    fill(byId('wot-source-options'), ...inputs.flatMap(rowOf));
  }

  save(): void {
    this.node.options = this.options;
  }

  /** Those of one kind mean nothing to another. A kind that is not installed shows no rows, and keeps its own. */
  private get options(): unknown {
    const kind = configInput('kind').value;
    if (this.chosen.has(kind)) return this.chosen.get(kind);
    return kind === this.openedKind ? this.node.options : undefined;
  }
}
