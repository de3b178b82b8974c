// A small simulated home: one device of each make, which the pack finds as it would find real ones.
import { announce } from '../../src/discovery/mdns/announce';
import { startEsphome } from './esphome';
import { startHomeAssistant } from './home-assistant';
import { type SimulatedBridge, startHue } from './hue';
import type { BridgeCertificate } from './hue/certificate';
import { startShelly } from './shelly';
import type { SimulatedDevice, SimulationOptions } from './simulated-device';
import { startTasmota } from './tasmota/tasmota';
import { startWled } from './wled/wled';

export const MAKES = ['shelly', 'esphome', 'hue', 'wled', 'homeassistant', 'tasmota'] as const;
export type Make = (typeof MAKES)[number];

const ESPHOME_KEY = Buffer.from('a made-up key for a made-up lamp').toString('base64');

export interface HomeOptions {
  readonly host: string;
  /** The first of five ports in a row, or 0 for any. */
  readonly port: number;
  /** The URL of the broker that Tasmota joins. */
  readonly broker: string;
  /** The pack refuses a bridge whose key has changed, so keep it from one start to the next. */
  readonly certificate?: BridgeCertificate | undefined;
  /** The ms after which the bridge's button is pressed, once pairing has begun. */
  readonly pressAfter?: number;
  /** The seconds after which the broker misses Tasmota. */
  readonly keepalive?: number;
  readonly shellyPassword?: string;
  readonly onCommand?: (make: Make, level: number | undefined) => void;
}

export interface SimulatedHome {
  readonly devices: Readonly<Record<Make, SimulatedDevice>> & { readonly hue: SimulatedBridge };
  /** By mDNS, on the interface of its address. */
  announce(mdnsPort?: number): void;
  stop(): Promise<void>;
}

export async function startHome(options: HomeOptions): Promise<SimulatedHome> {
  const { host, port, broker, certificate, pressAfter, keepalive, shellyPassword, onCommand } = options;
  const at = (make: Make): SimulationOptions => ({
    host,
    port: port && port + MAKES.indexOf(make),
    onCommand: (level) => onCommand?.(make, level),
  });
  const devices = {
    shelly: await startShelly({ ...at('shelly'), password: shellyPassword }),
    esphome: await startEsphome({ ...at('esphome'), psk: ESPHOME_KEY }),
    hue: await startHue({ ...at('hue'), certificate, pressAfter }),
    wled: await startWled(at('wled')),
    homeassistant: await startHomeAssistant(at('homeassistant')),
    tasmota: await startTasmota({ ...at('tasmota'), broker, keepalive }),
  };
  const announcements: { stop(): Promise<void> }[] = [];
  return {
    devices,
    announce(mdnsPort) {
      const settings = { interface: host, port: mdnsPort, warn: console.warn };
      for (const { announcement } of Object.values(devices))
        if (announcement) announcements.push(announce(announcement, settings));
    },
    async stop() {
      await Promise.all(announcements.map((announcement) => announcement.stop()));
      await Promise.all(Object.values(devices).map((device) => device.stop()));
    },
  };
}
