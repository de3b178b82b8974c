// The choices that a source has made among the options of its kind. The editor uses this too.
import type { DeviceKind, KindOption } from '../api/device/kind';
import { WotError } from '../errors';
import { getMember, isObject } from '../support/json';

/** Fills in the defaults. What the kind does not offer is refused, since the user may count on it for security. */
export function chosenOptions(
  { name: kind, options = [] }: Pick<DeviceKind, 'name' | 'options'>,
  saved?: unknown,
): Record<string, string> {
  const refusal = (fault: string): WotError =>
    new WotError('invalid-input', `${fault}; open the source and choose again`);
  const given = saved ?? {};
  if (!isObject(given)) throw refusal('its options are not an object');
  const unknown = Object.keys(given).find((name) => !options.some((option) => option.name === name));
  if (unknown !== undefined) throw refusal(`the kind ${kind} has no option ${JSON.stringify(unknown)}`);
  return Object.fromEntries(
    options.map(({ name, choices }) => {
      const values = choices.map(({ value }) => value);
      const chosen = Object.hasOwn(given, name) ? getMember(given, name) : values[0];
      if (typeof chosen === 'string' && values.includes(chosen)) return [name, chosen];
      throw refusal(`its option ${name} is ${JSON.stringify(chosen)}, which is none of ${values.join(', ')}`);
    }),
  );
}

export function differFromDefaults(options: readonly KindOption[] | undefined, saved: unknown): boolean {
  const defaultOf = (name: string): unknown => options?.find((option) => option.name === name)?.choices[0]?.value;
  return isObject(saved) && Object.entries(saved).some(([name, value]) => value !== defaultOf(name));
}
