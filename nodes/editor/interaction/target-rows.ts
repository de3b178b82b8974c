// The dialog rows that every interaction node starts with: its Thing and its affordances.
import { Listeners } from '../../../src/support/listeners';
import type { AffordanceView, NodeVerb } from '../../admin/view-model';
import { affordanceFacts } from '../affordance-facts';
import { configuredThingsChanged, describe, descriptionOf, fieldsOf, thingNode, viewOf } from '../configured-things';
import type { Dialog } from '../define-node';
import { byId, type Child, deviceLabel, deviceText, el, fill, icon, note } from '../dom';
import { t } from '../messages';
import { CONTROLS } from './affordance-controls';
import { standardUnitOf } from './standard-units';
import {
  chosen,
  keysOf,
  offered,
  takesMessages,
  type NodeTarget,
  type TargetFields,
  targetOf,
  VERBS,
  whyInvalid,
} from './target';

const ICONS = { property: 'sliders', action: 'play', event: 'bell' };

function hint(...children: Child[]): HTMLElement {
  return el('div', { class: 'wot-hint' }, ...children);
}

/** The affordances that a node with `keep` records, which have a history even if the Thing keeps no log. */
function recordedAffordances({ view }: NodeTarget, thing: string): AffordanceView[] {
  const recorders = (['subscribe', 'observe'] as const).flatMap((verb) =>
    RED.nodes
      .filterNodes({ type: `wot-${verb}` })
      .filter((node) => node.thing === thing && Number(node.keep || 0) !== 0)
      .map((node) => ({ ...targetOf(verb, node), view })),
  );
  return recorders.flatMap(chosen);
}

function affordanceNotes(target: NodeTarget, listed: AffordanceView[]): Child[] {
  const { verb, type, view } = target;
  const affordances = chosen(target);
  const [first] = affordances;
  if (view && verb === 'history' && listed.length === 0 && !first) return [hint(t('interaction.recordFirst'))];
  if (!first || type === 'names') return [];
  const names = affordances.slice(0, 20).map(({ title }) => deviceLabel(title));
  const matches = hint(t('interaction.matches', { names: names.join(', ') }));
  const hasUnit = type === 'semantic' && standardUnitOf(first.types) !== undefined;
  if (type !== 'name') return [matches, hasUnit && hint(affordanceFacts(first, verb))];
  return [
    first.description && hint(deviceText(first.description)),
    hint(affordanceFacts(first, verb)),
    verb === 'history' && !first.verbs.includes(verb) && hint(t('interaction.notLogged')),
    first.unusable && note('warning', deviceText(first.unusable)),
  ];
}

export class TargetRows implements Dialog {
  readonly changed = new Listeners();
  readonly target: NodeTarget;
  private readonly thingSelect = byId<HTMLSelectElement>('node-input-thing');
  private readonly typeSelect = byId<HTMLSelectElement>('node-input-affordanceType');
  /** The last choice for each affordance type, so that switching between types loses nothing. */
  private readonly byType = new Map<string, NodeTarget['affordance']>();
  private readonly stop = configuredThingsChanged.add(() => this.showThing());
  private listed: AffordanceView[] = [];
  private asked: string | undefined;

  constructor(
    verb: NodeVerb,
    private readonly node: Editor.Node<TargetFields>,
  ) {
    this.target = targetOf(verb, node);
    const { kind, types } = VERBS[verb];
    const label = (type: string): string => t(`interaction.types.${type}.${kind}`, { defaultValue: type });
    const values = [...new Set([...types, this.target.type])];
    fill(this.typeSelect, ...values.map((value) => el('option', { value }, label(value))));
    this.typeSelect.value = this.target.type;
    // The editor announces its own changes through jQuery only.
    $(this.thingSelect).on('change', () => this.showThing());
    $(this.typeSelect).on('change', () => this.changeType());
    this.showControl();
  }

  save(): void {
    const { affordance, type } = this.target;
    if (this.node.affordance !== affordance) this.node.affordance = type === 'all' ? '' : affordance;
  }

  close(): void {
    this.stop();
  }

  useStandardUnits(standardUnits: boolean): void {
    if (standardUnits === this.target.standardUnits) return;
    this.target.standardUnits = standardUnits;
    this.showControl();
    this.changed.emit();
  }

  private showThing(): void {
    const config = thingNode(this.thingSelect.value);
    const description = descriptionOf(config);
    const fields = config && JSON.stringify(fieldsOf(config));
    if (config && !description?.view && this.asked !== fields) void describe(config);
    this.asked = fields;
    const { view, problem } = description ?? {};
    fill(
      byId('wot-thing-note'),
      this.thingSelect.value === '_ADD_' && takesMessages(this.target.verb) && hint(t('interaction.noThing')),
      description && !view && (problem ? note('warning', deviceText(problem.message)) : hint(t('interaction.notRead'))),
    );
    // Rebuilding the rows would take the focus from the user, so an equal view leaves them alone.
    if (JSON.stringify(viewOf(config)) === JSON.stringify(this.target.view)) return this.showNotes();
    this.target.view = viewOf(config);
    this.showControl();
    this.changed.emit();
  }

  private changeType(): void {
    const { target } = this;
    const type = this.typeSelect.value;
    if (type === target.type) return;
    const keys = ['name', 'names'].includes(target.type) ? keysOf(target).filter(Boolean) : [];
    const start = type === 'names' ? keys : type === 'name' ? (keys[0] ?? '') : type === 'msg' ? 'topic' : '';
    this.byType.set(target.type, target.affordance);
    Object.assign(target, { type, affordance: this.byType.has(type) ? this.byType.get(type) : start });
    this.showControl();
    this.changed.emit();
  }

  private showControl(): void {
    const { target } = this;
    const { kind } = VERBS[target.verb];
    const control = CONTROLS.get(target.type);
    const recorded = target.verb === 'history' ? recordedAffordances(target, this.thingSelect.value) : [];
    this.listed = [...offered(target), ...recorded].filter(
      ({ name, category }) => category !== 'superseded' || keysOf(target).includes(name),
    );
    byId('wot-affordance-row').hidden = !control;
    const key = `interaction.labels.${target.type}${target.type.startsWith('name') ? `.${kind}` : ''}`;
    fill(byId('wot-affordance-label'), icon(ICONS[kind]), ` ${t(key)}`);
    const choose = (affordance: string | string[]): void => {
      target.affordance = affordance;
      this.showNotes();
      this.changed.emit();
    };
    control?.({ container: byId('wot-affordance-control'), target, listed: this.listed, choose });
    this.showNotes();
  }

  private showNotes(): void {
    const invalid = whyInvalid(this.target, this.thingSelect.value !== '_ADD_');
    $('#wot-affordance').toggleClass('input-error', invalid !== undefined);
    fill(byId('wot-affordance-note'), ...affordanceNotes(this.target, this.listed));
  }
}
