// What tells that a device of Home Assistant is one that another source has found too.
import { type JsonObject, macOf, toArray } from '../../../index';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

function hardwareAddress(text: string): string | undefined {
  const mac = macOf(text);
  // The Hue integration lists the address of a Zigbee device as a MAC.
  const digits = mac ?? /^[\da-f]{16}$/.exec(text.toLowerCase().replace(/^0x|:/g, ''))?.[0];
  // Some devices give zeros for an address that they do not know.
  if (digits === undefined || /^0+$/.test(digits)) return undefined;
  return `${mac ? 'mac' : 'zigbee'}:${digits}`;
}

function identifierOf(pair: unknown): string | undefined {
  const [type, value] = toArray(pair);
  if (typeof value !== 'string') return undefined;
  if (type === 'hue') return UUID.test(value) ? `hue:${value.toLowerCase()}` : undefined;
  if (type === 'mqtt') return hardwareAddress(/^zigbee2mqtt_(0x.*)/.exec(value)?.[1] ?? '');
  return /^(mac|bluetooth|zigbee|zha|shelly|wled)$/.test(String(type)) ? hardwareAddress(value) : undefined;
}

/** Sorted, since Home Assistant keeps them in sets. */
export function identifiersOf({ connections, identifiers }: JsonObject): string[] {
  const found = [...toArray(connections), ...toArray(identifiers)].flatMap((pair) => identifierOf(pair) ?? []);
  return [...new Set(found)].sort();
}
