// The values of CoAP options (RFC 7252, 7959), which coap-packet leaves as bytes.
import { isIP } from 'node:net';
import type { Option, OptionName, ParsedPacket } from 'coap-packet';
import { WotError } from '../../errors';
import { type Address, originOf } from '../../support/address';

export interface Block {
  readonly number: number;
  readonly more: boolean;
  /** A power of two from 16 to 1024. */
  readonly size: number;
}

export const LARGEST_BLOCK = 1024;
const LONGEST_URI_OPTION = 255;

export function uintOption(name: OptionName, value: number): Option {
  const bytes: number[] = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return { name, value: Buffer.from(bytes) };
}

export function blockOption(name: 'Block1' | 'Block2', { number, more, size }: Block): Option {
  return uintOption(name, number * 16 + (more ? 8 : 0) + Math.log2(size) - 4);
}

export function optionOf(packet: ParsedPacket, name: OptionName): Buffer | undefined {
  for (const option of packet.options) if (option.name === name) return option.value;
  return undefined;
}

export function uintOf(packet: ParsedPacket, name: OptionName): number | undefined {
  const bytes = optionOf(packet, name);
  if (!bytes || bytes.length > 4) return undefined;
  return bytes.length === 0 ? 0 : bytes.readUIntBE(0, bytes.length);
}

export function blockOf(packet: ParsedPacket, name: 'Block1' | 'Block2'): Block | undefined {
  const value = uintOf(packet, name);
  if (value === undefined) return undefined;
  return { number: value >>> 4, more: (value & 8) !== 0, size: Math.min(16 << (value & 7), LARGEST_BLOCK) };
}

/** Splits first and decodes afterwards, so that an encoded `/` or `&` in a value stays inside its part. */
export function uriOptions({ host, path, query }: Address): Option[] {
  const segments = path.length > 1 ? path.slice(1).split('/') : [];
  const parameters = query.length > 1 ? query.slice(1).split('&') : [];
  return [
    ...(isIP(host) ? [] : [uriOption('Uri-Host', host)]),
    ...segments.map((segment) => uriOption('Uri-Path', segment)),
    ...parameters.map((parameter) => uriOption('Uri-Query', parameter)),
  ];
}

function uriOption(name: OptionName, encoded: string): Option {
  const bytes = Buffer.from(encoded)
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_escape, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  if (bytes.length > LONGEST_URI_OPTION) {
    const message = `a part of the address is longer than the ${LONGEST_URI_OPTION} bytes that CoAP allows`;
    throw new WotError('invalid-input', message, { unsent: true });
  }
  return { name, value: Buffer.from(bytes, 'latin1') };
}

/** The absolute URL that Location-Path and Location-Query give, if they are there. */
export function locationOf(packet: ParsedPacket, requested: Address): string | undefined {
  const partsOf = (name: OptionName): string[] =>
    packet.options.filter((option) => option.name === name).map(({ value }) => encodeURIComponent(value.toString()));
  const segments = partsOf('Location-Path');
  const parameters = partsOf('Location-Query').map((parameter) => parameter.replace('%3D', '='));
  if (segments.length + parameters.length === 0) return undefined;
  const path = segments.length > 0 ? `/${segments.join('/')}` : requested.path;
  return originOf(requested) + path + (parameters.length > 0 ? `?${parameters.join('&')}` : '');
}
