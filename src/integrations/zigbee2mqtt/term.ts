// The term by which a form asks for this integration's way of reading and writing.
import { asText, getMember, isObject, type JsonObject, WotError } from '../../index';

export const TERM = 'tw:zigbee2mqtt';

/** A lock answers a request for its `pin_code` in this member (lock_pin_code_response in fromZigbee.ts). */
export const PIN_CODE_ANSWER = 'users';

export interface ZigbeeTerm {
  readonly baseTopic: string;
  /** The friendly name. */
  readonly name: string;
  /** For a group: the members of the state to ask each device for, by the device's friendly name and endpoint. */
  readonly devices?: JsonObject;
  /** It runs on a battery, so a command may wait for it to wake. */
  readonly sleeps?: boolean;
  /** For reading several: the member that each property with another name stands for. */
  readonly aliases?: JsonObject;
}

export function readTerm(value: unknown): ZigbeeTerm {
  const [baseTopic, name] = ['baseTopic', 'name'].map((member) => asText(getMember(value, member)));
  if (!isObject(value) || !baseTopic || !name) {
    throw new WotError('invalid-td', `${TERM} must have a baseTopic and a name`, { unsent: true });
  }
  const [devices, aliases] = [value.devices, value.aliases].map((member) => (isObject(member) ? member : undefined));
  return { baseTopic, name, devices, sleeps: value.sleeps === true, aliases };
}
