// zigbee2mqtt answers no `/set` or `/get`. It only logs an error for one that fails (onMQTTMessage in publish.ts).
import { asText, getMember, parseDeviceJson, WotError } from '../../index';
import { isSecret } from './exposes';

export interface LoggedFailure {
  /** Undefined where the log does not say. */
  readonly request: 'set' | 'get' | undefined;
  /** The member, without the name of its endpoint. Undefined where the whole message failed. */
  readonly key: string | undefined;
  readonly error: WotError;
}

const LONGEST_REASON = 200;

/** Whether a failure is about this member of a message. */
export function isAbout({ key }: LoggedFailure, member: string): boolean {
  // One converter serves all of a Hue light's members, and its error names whichever came first.
  return key === undefined || key === 'transition' || member === key || member.startsWith(`${key}_`);
}

function radioFailure(request: string, key: string, logged: string): WotError {
  // What comes before the radio's own reason repeats the command, which may hold a PIN code.
  const ofRadio = /^\w*Error: (?:ZCL command|Command) .*\) failed \((.*)\)$/s.exec(logged)?.[1];
  const reason = ofRadio ?? (isSecret(key) ? 'see its log' : logged.replace(/^\w*Error: /, ''));
  const isUndelivered = ofRadio !== undefined && !ofRadio.startsWith('Status ');
  const advice = isUndelivered ? '; check that the device has power and is in range' : '';
  const text = `zigbee2mqtt could not ${request} "${key}" (${reason.slice(0, LONGEST_REASON)})${advice}`;
  return new WotError(isUndelivered ? 'unreachable' : 'rejected', text);
}

/** What a message on `bridge/logging` says about the device or group of that name, if anything. */
export function failureIn(payload: Buffer, name: string): LoggedFailure | undefined {
  // By default every message that zigbee2mqtt publishes is logged too.
  if (!payload.includes('"error"')) return undefined;
  const entry = parseDeviceJson(payload.toString());
  if (getMember(entry, 'level') !== 'error') return undefined;
  const text = asText(getMember(entry, 'message'))?.replace(/^z2m: /, '') ?? '';
  const after = (start: string): string | undefined => (text.startsWith(start) ? text.slice(start.length) : undefined);

  const [, request, key = ''] = /^Publish '(set|get)' '([^']*)'/.exec(text) ?? [];
  const logged = after(`Publish '${request}' '${key}' to '${name}' failed: '`);
  if (logged !== undefined && (request === 'set' || request === 'get')) {
    return { request, key, error: radioFailure(request, key, logged.replace(/'$/, '')) };
  }
  const [, unknown] = /^No converter available for '([^']*)'/.exec(text) ?? [];
  if (after(`No converter available for '${unknown}' on '${name}':`) !== undefined) {
    const error = new WotError('rejected', `zigbee2mqtt does not support "${unknown}" on this device`);
    return { request: undefined, key: unknown, error };
  }
  if (text !== `Entity '${name}' is unknown` && text !== `Cannot publish to unsupported device '${name}'`)
    return undefined;
  const advice = 'it may have been renamed or removed';
  return {
    request: undefined,
    key: undefined,
    error: new WotError('rejected', `zigbee2mqtt cannot reach it by this name; ${advice}`),
  };
}
