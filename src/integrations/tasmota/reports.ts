// Takes one value out of a device's messages, whether it comes as a result, as telemetry or as a status.
import {
  asText,
  getMember,
  isObject,
  type JsonObject,
  type MqttMessage,
  type MqttTranslation,
  reciprocalOf,
  sensorScale,
  type TranslatorContext,
  WotError,
} from '../../index';
import { colorIn } from './color';
import { meaningOf, objectIn } from './messages';
import type { TasmotaReport } from './terms';

const UNIT_MEMBERS = { temperature: 'TempUnit', pressure: 'PressureUnit' };
/** The ms after which a first read that `STATE` has not answered asks for its value alone. */
const QUERY_DELAY = 400;

function unusable(wire: unknown, advice = ''): WotError {
  return new WotError(
    'invalid-output',
    `the device reports ${JSON.stringify(wire).slice(0, 40)}, which cannot be used${advice}`,
  );
}

/** A meter that has lost all channels but the first gives a number in place of a list. */
function valueAt(members: JsonObject, path: readonly string[]): unknown {
  return path.reduce<unknown>(
    (value, name) => (typeof value === 'number' && name === '0' ? value : getMember(value, name)),
    members,
  );
}

/** The unit is the message's own, since SetOption8 and 24 change it without a new discovery message. */
function inStandardUnit(wire: number, as: keyof typeof UNIT_MEMBERS, unit: unknown): number {
  const scale = sensorScale(as, asText(unit)?.replace(/^[CF]$/, '°$&'));
  if (!scale.capability.thingTypes) throw unusable(`${wire} ${asText(unit) ?? ''}`);
  return Math.round(scale.fromDevice(wire) * 1000) / 1000;
}

function fromNumber(wire: number, term: TasmotaReport, members: JsonObject): unknown {
  const { as, range: [start, end] = [0, 100] } = term;
  if (as === 'mireds') return wire > 0 ? reciprocalOf(wire) : null;
  if (as === 'percent') return Math.min(Math.max(Math.round(((wire - start) * 100) / (end - start)), 0), 100);
  if (as === 'fan') return wire > 0;
  if (as === 'temperature' || as === 'pressure')
    return inStandardUnit(wire, as, members[UNIT_MEMBERS[as]] ?? term.unit);
  return wire;
}

/** Undefined where the message says nothing of the value. */
function valueIn(members: JsonObject, term: TasmotaReport): unknown {
  const path = term.paths.find((each) => valueAt(members, each) !== undefined);
  const wire = path && valueAt(members, path);
  if (!path || isObject(wire) || (term.on && !term.on.includes(String(wire)))) return undefined;
  // A sensor that has failed gives null or nan.
  if (wire === null || Number.isNaN(wire)) return null;
  const word = asText(wire) ?? JSON.stringify(wire);
  if (term.as === 'switch') {
    const isOn = meaningOf(word, term.words ?? []);
    // "Blink ON" answers the command to blink, and a switch has more actions than on and off.
    if (isOn !== undefined || word.startsWith('Blink ') || path.at(-1) === 'Action') return isOn;
    throw unusable(wire, '; after a change of StateText, restart the device');
  }
  if (term.as === undefined) return wire;
  if (term.as === 'color') return colorIn(members);
  if (term.as !== 'choice' && typeof wire === 'number') return fromNumber(wire, term, members);
  const choice = getMember(term.choices, word);
  if (choice === undefined) throw unusable(wire);
  return choice;
}

class TasmotaReports implements MqttTranslation {
  private last: string | undefined;

  constructor(
    private readonly term: TasmotaReport,
    private readonly context: TranslatorContext,
  ) {
    const query = context.op.startsWith('read') && asText(term.query);
    // If it cannot be sent, the read ends in its own timeout.
    if (query) context.startTimeout(QUERY_DELAY, () => this.last ?? context.publish(query, '').catch(() => undefined));
  }

  message(message: MqttMessage): void {
    const { term, context } = this;
    // What is retained may be minutes old, and the device is asked in any case.
    const all = message.stored && !term.stored ? undefined : objectIn(message.payload);
    if (!all) return;
    const status = all.StatusSNS ?? all.StatusSTS;
    const value = valueIn(isObject(status) ? status : all, term);
    if (value !== undefined) return this.pass(message, value);
    // STATUS 10 lists every sensor that answers.
    if (term.sensor && all.StatusSNS) this.pass(message, null);
    // A read falls back on this, and does not wait for what will never come.
    if (term.optional && this.last === undefined && context.op.startsWith('read')) {
      this.pass({ ...message, stored: true }, null);
    }
  }

  private pass(message: MqttMessage, value: unknown): void {
    const { term, context } = this;
    const json = term.on && !term.as ? '' : JSON.stringify(value);
    // Each read and each period repeats the value, but an observer gets each change once.
    if (json === this.last && context.op.startsWith('observe')) return;
    this.last = json;
    context.next({ ...message, payload: Buffer.from(json) });
  }
}

export function startReports(context: TranslatorContext): MqttTranslation {
  const paths = getMember(context.value, 'paths');
  if (!Array.isArray(paths) || !paths.every(Array.isArray)) {
    throw new WotError('invalid-td', 'its tw:tasmotaReport has no list of paths; add the device again');
  }
  return new TasmotaReports(context.value as TasmotaReport, context);
}
