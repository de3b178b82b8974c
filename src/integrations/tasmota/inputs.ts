// Buttons and switches, which report what is done to them with SetOption73 and 114 (support_button and support_switch).
import { capabilities, type JsonObject } from '../../index';
import type { TasmotaAffordances } from './affordances';

const PRESSES = { pressed: 'pressed', doublePressed: 'pressed twice', longPressed: 'held' };
const PRESS_COUNTS = { TRIPLE: 3, QUAD: 4, PENTA: 5 };

/** The values of SwitchMode, by what the switch reports. */
const MODES = {
  state: [1, 2, 9, 10, 15, 16],
  toggle: [0, 3, 4, 5, 6, 7, 8, 11, 12],
  holdWhenHeld: [5, 6],
  holdWhenPressedTwice: [8, 9, 10],
  dimWhenHeld: [11, 12],
  onlyOn: [13, 14],
};

interface TasmotaInput {
  readonly key: string;
  readonly title: string;
  /** Its member in a message. */
  readonly member: string;
}

const titleOf = (member: string): string => member.replace(/^Switch(?=\d+$)/, 'Switch ');

function addPress(device: TasmotaAffordances, input: TasmotaInput, press: keyof typeof PRESSES, word: string): void {
  device.addEvent(
    input.key + press[0]!.toUpperCase() + press.slice(1),
    { title: `${input.title} ${PRESSES[press]}`, capability: capabilities[press] },
    { paths: [[input.member, 'Action']], on: [word] },
  );
}

export function addButtons(device: TasmotaAffordances): void {
  const { config } = device;
  if (!config.hasOption(73)) return;
  const numbers = config.numbers('btn').flatMap((isUsed, index) => (isUsed ? index + 1 : []));
  // SetOption11 swaps the two words only where one button serves two relays.
  const isSwapped = config.hasOption(11) && numbers.length === 1 && config.numbers('rl').filter(Boolean).length === 2;
  const isSingle = config.hasOption(13);
  for (const number of numbers) {
    const input = { key: `button${number}`, title: `Button ${number}`, member: `Button${number}` };
    addPress(device, input, 'pressed', isSwapped && !isSingle ? 'DOUBLE' : 'SINGLE');
    if (isSingle) continue;
    addPress(device, input, 'doublePressed', isSwapped ? 'SINGLE' : 'DOUBLE');
    addPress(device, input, 'longPressed', config.words[3]);
    device.addEvent(
      `${input.key}MultiPressed`,
      { title: `${input.title} pressed 3 to 5 times`, members: { data: { type: 'integer', minimum: 3, maximum: 5 } } },
      { paths: [[input.member, 'Action']], on: Object.keys(PRESS_COUNTS), as: 'choice', choices: PRESS_COUNTS },
    );
  }
}

function addSwitch(device: TasmotaAffordances, input: TasmotaInput, mode: number, isSampled: boolean): void {
  const { key, title, member } = input;
  const [off, on, toggle, hold] = device.config.words;
  const reports = (what: keyof typeof MODES): boolean => MODES[what].includes(mode);
  const paths = [[member, 'Action']];
  const state = { as: 'switch', words: [off, on] } as const;
  if (reports('state') || isSampled) {
    // In the other modes, an action does not say how the contact stands.
    const report = { ...state, paths: [...(reports('state') ? paths : []), [member]], sensor: true };
    device.addProperty(key, { title, capability: capabilities.binary }, 'sensors-and-results', report);
  }
  if (reports('state')) {
    const spec = { title: `${title} changed`, members: { data: { type: 'boolean' } } };
    device.addEvent(`${key}Changed`, spec, { ...state, paths, on: [off, on] });
  }
  if (reports('toggle')) addPress(device, input, 'pressed', toggle);
  if (reports('holdWhenPressedTwice')) addPress(device, input, 'doublePressed', hold);
  if (reports('holdWhenHeld')) addPress(device, input, 'longPressed', hold);
  if (reports('dimWhenHeld')) addPress(device, input, 'longPressed', 'INC_DEC');
  if (reports('onlyOn')) device.addEvent(`${key}Triggered`, { title: `${title} triggered` }, { paths, on: [on] });
}

/** Without SetOption114, a switch shows only in the sample, and its state only comes with the sensors. */
export function addSwitches(device: TasmotaAffordances, sample: JsonObject): void {
  const { config, builder } = device;
  // One with a name of the user's own is known by its word.
  const isSwitch = (member: string): boolean =>
    /^Switch\d+$/.test(member) ||
    (!/^Time$|Unit$/.test(member) && config.words.slice(0, 2).some((word) => word === sample[member]));
  const sampled = new Set(Object.keys(sample).filter(isSwitch));
  const modes = config.hasOption(114) ? config.numbers('swc') : [];
  for (const [index, mode] of modes.entries()) {
    if (!(mode >= 0)) continue;
    const member = config.name('swn', index) ?? `Switch${index + 1}`;
    const input = { key: `switch${index + 1}`, title: titleOf(member), member };
    if (!Object.values(MODES).flat().includes(mode)) builder.skip(`the actions of switch ${index + 1}`);
    addSwitch(device, input, mode, sampled.delete(member));
  }
  for (const member of [...sampled].slice(0, 32)) {
    const key = `switch${member.replace(/^Switch(?=\d+$)|\W/g, '')}`;
    addSwitch(device, { key, title: titleOf(member), member }, NaN, true);
  }
}
