// What a Shelly tells of itself without a login, at `/shelly` or by `Shelly.GetDeviceInfo`.
import { type DeviceContext, type FoundDevice, macOf, memberAt, numberAt, textAt, WotError } from '../../index';

export interface ShellyIdentity {
  readonly mac: string;
  /** As in `tw:device`. */
  readonly device: string;
  readonly generation: number;
  /** Such as `SHSW-25` or `Plus2PM`. */
  readonly model: string;
  readonly title: string;
  readonly firmware: string | undefined;
  readonly profile: string | undefined;
  readonly isLocked: boolean;
  /** From firmware 2.0 on, each login takes one of 32 nonces, and failed ones lock every client out. */
  readonly rationsLogins: boolean;
}

/** Throws unless it is a Shelly, and the expected one. Call it before a password is used. */
export function identify(info: unknown, expected: unknown): ShellyIdentity {
  const mac = macOf(memberAt(info, 'mac'));
  const generation = numberAt(info, 'gen') ?? 1;
  const model = generation > 1 ? (textAt(info, 'app') ?? textAt(info, 'model')) : textAt(info, 'type');
  if (!mac || !model) throw new WotError('invalid-output', 'the device does not answer as a Shelly; check the address');
  const device = `shelly:${mac}`;
  if (device !== (expected ?? device)) {
    const text = `another device (${mac}) has this address now; the Thing follows once it is found at its new one`;
    throw new WotError('unreachable', text, { unsent: true });
  }
  const isLocked = memberAt(info, generation > 1 ? 'auth_en' : 'auth') === true;
  const firmware = textAt(info, 'ver') ?? textAt(info, 'fw')?.replace(/^.*\/v?/, '');
  return {
    mac,
    device,
    generation,
    model,
    title: textAt(info, 'name') ?? textAt(info, 'id') ?? `Shelly ${model} ${mac.slice(6)}`,
    firmware,
    profile: textAt(info, 'profile'),
    isLocked,
    rationsLogins: isLocked && generation > 1 && parseInt(firmware ?? '') >= 2,
  };
}

export async function recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice> {
  const { device, title, isLocked, generation } = identify(await context.requestJson('/shelly', {}, signal), undefined);
  return { device, title, isLocked, credentials: generation > 1 ? ['password'] : undefined };
}
