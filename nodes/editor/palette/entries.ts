// The palette entries of one Thing.
import { affordanceFacts } from '../affordance-facts';
import { button, deviceLabel, deviceText, el, icon } from '../dom';
import { t } from '../messages';
import { affordanceLabel, type OfferedThing, type NodeOperation, operationLabel, withThingTitle } from '../operations';
import type { Preset } from './presets';

/** Two 32-bit FNV-1a hashes, as letters and digits. No text from a device ever becomes an id. */
function hash(text: string): string {
  let [low, high] = [0x811c9dc5, 0x9e3779b9];
  for (let index = 0; index < text.length; index++) {
    low = Math.imul(low ^ text.charCodeAt(index), 0x01000193);
    high = Math.imul(high ^ low, 0x01000193);
  }
  return ((low >>> 0) * 0x400 + (high >>> 22)).toString(36);
}

function tooltip({ view }: OfferedThing, { verb, affordance }: NodeOperation, label: string): HTMLElement {
  const help = { class: 'red-ui-button red-ui-button-small', 'aria-label': t('common.help') };
  return el(
    'div',
    { class: 'wot-preset-tooltip' },
    el('p', {}, el('b', {}, withThingTitle(view.title, label))),
    el('p', {}, affordance.description ? deviceText(affordance.description, 300) : t(`common.purpose.${verb}`)),
    el('p', {}, affordanceFacts(affordance, verb)),
    button(help, () => RED.sidebar.help.show(`wot-${verb}`), icon('book')),
    el('p', {}, el('small', {}, `wot-${verb}`)),
  );
}

/** `key` tells this Thing from all others in the palette. */
export function presetFor(key: string, thing: OfferedThing, operation: NodeOperation): Preset {
  const { verb, affordance } = operation;
  const label = operationLabel(verb, affordanceLabel(thing.view, affordance));
  return {
    type: `wot-${hash(JSON.stringify([key, verb, affordance.name]))}`,
    category: `wot${hash(key)}`,
    realType: `wot-${verb}`,
    affordance: affordance.name,
    thing,
    label,
    fullLabel: withThingTitle(thing.view.title, label),
    keywords: affordance.name === affordance.title ? '' : deviceLabel(affordance.name),
    tooltip: () => tooltip(thing, operation, label),
  };
}
