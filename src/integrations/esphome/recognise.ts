// Tells whether an address is an ESPHome device, without a key. What is not one gets a hello of 18 bytes, and no more.
import { type DeviceTransports, type FoundDevice, macOf } from '../../index';
import { NativeApiClient } from './wire/client';
import { Condition } from './condition';
import { FrameSplitter, NOISE_MARKER } from './wire/frames';
import { CLIENT_HELLO, parseServerHello } from './wire/framing';
import { deviceInfoRequest, type FirmwareInfo } from './wire/messages';
import { EsphomeRefusal } from './wire/refusals';

function foundDevice(title: string | undefined, address: string | undefined, isLocked: boolean): FoundDevice {
  const mac = macOf(address);
  return { title: title || 'ESPHome device', device: mac && `esphome:${mac}`, isLocked };
}

/** A device without a key tells this before any login. */
export async function askInPlain(transports: DeviceTransports, signal: AbortSignal): Promise<FirmwareInfo> {
  const client = new NativeApiClient();
  try {
    await client.open(transports, signal);
    await client.until(() => client.version !== undefined, signal);
    client.send(deviceInfoRequest);
    await client.until(() => client.info !== undefined, signal);
    return client.info!;
  } finally {
    client.close();
  }
}

/** A device with a key gives its name before the handshake, which is never begun here. */
async function askEncrypted(transports: DeviceTransports, signal: AbortSignal): Promise<FoundDevice> {
  const progress = new Condition();
  let hello: Buffer | undefined;
  const splitter = new FrameSplitter(NOISE_MARKER, (frame) => {
    hello ??= frame;
    progress.notify();
  });
  const socket = await transports.openSocket((chunk) => splitter.push(chunk), signal);
  socket.send(CLIENT_HELLO);
  await progress.until(() => hello !== undefined, signal);
  const { name, mac } = parseServerHello(hello!);
  return foundDevice(name, mac, true);
}

export async function recognise(transports: DeviceTransports, signal: AbortSignal): Promise<FoundDevice> {
  try {
    const { friendlyName, name, mac, usesPassword } = await askInPlain(transports, signal);
    return foundDevice(friendlyName || name, mac, usesPassword);
  } catch (error) {
    if (error instanceof EsphomeRefusal && error.reason === 'missingKey') return askEncrypted(transports, signal);
    throw error;
  }
}
