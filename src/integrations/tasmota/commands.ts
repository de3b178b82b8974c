// Turns a write or an invocation into Tasmota's commands.
import {
  asText,
  getMember,
  isObject,
  type MqttCommandContext,
  parseDeviceJson,
  reciprocalOf,
  rgbOf,
  WotError,
} from '../../index';
import { type TasmotaCommand, TasmotaResults } from './results';
import type { TasmotaCommandTerm, TasmotaSetter } from './terms';

type Write = readonly [setter: TasmotaSetter, value: unknown];

/** CmndColorTemperature in xdrv_04_light.ino. */
const MIREDS = [153, 500] as const;
const FAN_QUERY = '';

function refusal(value: unknown, { command }: TasmotaSetter): WotError {
  const text = `${JSON.stringify(value)?.slice(0, 40)} is no value for ${command}; nothing was sent`;
  return new WotError('invalid-input', text, { unsent: true });
}

/** Undefined for a value that the firmware would take for a question, and answer as if all were well. */
function payloadFor(
  { as, choices = {}, range: [start, end] = [0, 100] }: TasmotaSetter,
  value: unknown,
): string | number | undefined {
  if (as === 'choice') return Object.keys(choices).find((wire) => choices[wire] === value);
  // Whatever its StateText, the firmware takes only its own words (GetStateNumber).
  if (typeof value === 'boolean' && as === 'switch') return value ? 'ON' : 'OFF';
  if (typeof value === 'boolean' && as === 'fan') return value ? FAN_QUERY : 0;
  if (typeof value === 'string' && as === 'color')
    return /^#[\da-f]{6}$/i.test(value) ? rgbOf(value).join() : undefined;
  if (typeof value !== 'number') return undefined;
  if (as === 'mireds') return value > 0 ? Math.min(Math.max(reciprocalOf(value), MIREDS[0]), MIREDS[1]) : undefined;
  if (value < 0 || value > 100) return undefined;
  if (as === 'dimmer') return value > 0 ? Math.max(Math.round(value), 1) : 0;
  return as === 'percent' ? Math.round(start + (value * (end - start)) / 100) : undefined;
}

/** A light's other commands switch it on, so POWER comes last. A colour comes before the level, which it may change. */
function commandsFor(writes: readonly Write[]): TasmotaCommand[] {
  const levels = new Map<string, TasmotaCommand>();
  const switches = new Map<string, TasmotaCommand>();
  const rank = ([{ as, command }]: Write): number =>
    Number(as === 'dimmer' || as === 'fan' || command.includes('Tilt'));
  for (const [setter, value] of writes.toSorted((a, b) => rank(a) - rank(b))) {
    const { command: name, as, power, words, text = '' } = setter;
    const payload = payloadFor(setter, value);
    if (payload === undefined) throw refusal(value, setter);
    if (as === 'switch') {
      switches.set(name, { name, payload: String(payload), words: words ?? [] });
    } else if (power && (payload === 0 || payload === '0,0,0')) {
      // This keeps the level for the next time.
      if (!switches.has(power)) switches.set(power, { name: power, payload: 'OFF', words: words ?? [] });
    } else if (payload !== FAN_QUERY || (levels.get(name)?.payload ?? '0') === '0') {
      levels.set(name, { name, payload: `${payload}${text}` });
    }
  }
  return [...levels.values(), ...switches.values()];
}

function commandsOf({ op, payload }: MqttCommandContext, term: TasmotaCommandTerm): TasmotaCommand[] {
  const checked = (setter: unknown): TasmotaSetter => {
    if (isObject(setter) && /^\w+$/.test(asText(setter.command) ?? '')) return setter as unknown as TasmotaSetter;
    throw new WotError('invalid-td', 'its tw:tasmotaCommand names no command; add the device again', { unsent: true });
  };
  if (op === 'invokeaction') return [{ name: checked(term).command, payload: term.text ?? '' }];
  const value = parseDeviceJson(payload.toString());
  if (op === 'writeproperty' || !isObject(value)) return commandsFor([[checked(term), value]]);
  return commandsFor(Object.entries(value).map(([key, each]) => [checked(getMember(term.each, key)), each]));
}

/** Resolves with whether the device confirmed every command. */
export async function carryOut(context: MqttCommandContext, signal: AbortSignal): Promise<boolean> {
  const term = context.value as TasmotaCommandTerm;
  const commands = commandsOf(context, term);
  const prefix = context.topic.slice(0, context.topic.lastIndexOf('/') + 1);
  const results = new TasmotaResults(context);
  await context.subscribe(term.results, (message) => results.receive(message));

  // No command waits for the last one's result, or a light that is dimmed and switched off would flash.
  const send = async (batch: readonly TasmotaCommand[]): Promise<unknown[]> => {
    signal.throwIfAborted();
    const expected = batch.map((command) => results.expect(command));
    await Promise.all(batch.map(({ name, payload }) => context.publish(prefix + name, payload)));
    const answers = await Promise.all(expected);
    const failure = answers.find((answer) => answer instanceof WotError);
    if (failure) throw failure;
    return answers;
  };
  const answers = await send(commands);
  // A fan has no command for "on". It is asked first, so that one which runs keeps its speed.
  const asked = commands.findIndex(({ name, payload }) => name === 'FanSpeed' && payload === FAN_QUERY);
  if (asked >= 0 && !getMember(answers[asked], 'FanSpeed'))
    answers.push(...(await send([{ name: 'FanSpeed', payload: '1' }])));
  return answers.every(Boolean);
}
