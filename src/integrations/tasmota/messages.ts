import { type JsonObject, parseObject } from '../../index';

/** Every form of a device gets the same payload. */
const parsed = new WeakMap<Buffer, JsonObject | undefined>();

/** Undefined for what is no JSON object. The result is shared, so do not change it. */
export function objectIn(payload: Buffer): JsonObject | undefined {
  if (!parsed.has(payload)) parsed.set(payload, parseObject(payload.toString()));
  return parsed.get(payload);
}

/** The first relay is POWER where it is the only one, unless SetOption26 is on. */
export function namesOfRelay(relay: string): string[] {
  return /^POWER1?$/.test(relay) ? ['POWER', 'POWER1'] : [relay];
}

const USUAL_WORDS = [/^(off|false|0)$/i, /^(on|true|1)$/i];

/** By the device's own `words` for off and on (StateText1 and StateText2), or else the usual ones. */
export function meaningOf(word: string, words: readonly unknown[]): boolean | undefined {
  const [off, on] = words.includes(word)
    ? [words[0] === word, words[1] === word]
    : USUAL_WORDS.map((usual) => usual.test(word));
  return on === off ? undefined : on;
}
