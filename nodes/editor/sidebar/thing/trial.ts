// The form in which a read, a write or an action is tried.
import { isObject } from '../../../../src/support/json';
import type { LiveCall } from '../../../admin/sidebar/view-model';
import type { AffordanceView, SchemaView } from '../../../admin/view-model';
import { button, el, fill, icon, note } from '../../dom';
import { unitSymbol } from '../../generators/units';
import { type SchemaForm, schemaForm } from '../../schema-form/schema-form';
import { buttonRow, problemNote, SMALL, smallButton, text } from '../page';
import type { CardContext } from './card';

type TriedVerb = Extract<LiveCall['verb'], 'read' | 'write' | 'invoke'>;

export class TryPanel {
  readonly element = el('div', { class: 'wot-trial', hidden: true });
  readonly outcome = el('div', { class: 'wot-outcome', 'aria-live': 'polite' });
  /** Unfolds the form, or for an action that takes nothing runs it. */
  readonly opener: HTMLButtonElement;
  /** What the form starts from. */
  currentValue: unknown;
  private value: SchemaForm | undefined;
  private variables: SchemaForm | undefined;

  /** The last of `verbs` is the one that Enter runs. */
  constructor(
    private readonly context: CardContext,
    private readonly affordance: AffordanceView,
    private readonly verbs: TriedVerb[],
    private readonly onStart: () => void = () => {},
  ) {
    const main = verbs.at(-1) as TriedVerb;
    const isDirect = !this.valueSchema() && affordance.uriVariables.length === 0;
    const onClick = (): void => (isDirect ? void this.run(main) : this.toggle());
    const label = isDirect
      ? [icon(main === 'read' ? 'refresh' : 'play'), ` ${text(`try.${main}`)}`]
      : [icon('pencil'), ` ${text('try.open')}`];
    this.opener = button({ class: SMALL, 'aria-expanded': !isDirect && 'false' }, onClick, ...label);
    this.element.addEventListener('keydown', ({ key, target }) => {
      if (key === 'Enter' && target instanceof HTMLInputElement) void this.run(main);
    });
  }

  private valueSchema(): SchemaView | undefined {
    const { schema } = this.affordance;
    if (this.verbs.includes('write') && !schema) return { type: 'any' };
    return schema && this.verbs.at(-1) !== 'read' ? { ...schema, unit: unitSymbol(schema) } : undefined;
  }

  private toggle(): void {
    const opens = this.element.hidden === true;
    this.element.hidden = !opens;
    this.opener.setAttribute('aria-expanded', String(opens));
    fill(this.outcome);
    if (!opens) return;
    const [schema, members] = [this.valueSchema(), this.affordance.uriVariables];
    this.value = schema && schemaForm(schema, { value: this.currentValue, label: text('try.value') });
    this.variables =
      members.length > 0 ? schemaForm({ type: 'object', members }, { label: text('try.variables') }) : undefined;
    const buttons = this.verbs.map((verb) => smallButton(text(`try.${verb}`), () => void this.run(verb)));
    fill(this.element, this.variables?.element, this.value?.element, buttonRow(...buttons));
    this.element.querySelector<HTMLElement>('input, select')?.focus();
  }

  private async run(verb: TriedVerb): Promise<void> {
    const form = verb === 'read' ? undefined : this.value;
    const mistake = form?.problem() ?? this.variables?.problem();
    if (mistake) return fill(this.outcome, problemNote({ message: mistake }));
    const variables = this.variables?.value();
    fill(this.outcome, verb !== 'invoke' && note('busy', text('try.waiting')));
    this.onStart();
    const call = {
      verb,
      name: this.affordance.name,
      value: form?.value(),
      uriVariables: isObject(variables) ? variables : undefined,
    };
    const { problem, onlySent } = await this.context.call(call);
    const written = onlySent ? note('info', text('try.sent')) : note('success', text('try.written'));
    fill(this.outcome, problem ? problemNote(problem) : verb === 'write' && written);
  }
}
