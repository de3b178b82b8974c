// What a simulated device is made of: the messages of its listing and its first states, as a recording has them.
import type {
  EntityAddress,
  EsphomeDomain,
  EsphomeState,
  EsphomeEntityInfo,
} from '../../../src/integrations/esphome/entities/domain';
import { light } from '../../../src/integrations/esphome/entities/light';
import { sensor } from '../../../src/integrations/esphome/entities/sensors';
import { deviceInfoResponse } from '../../../src/integrations/esphome/wire/messages';
import type { Encodable } from '../../../src/integrations/esphome/wire/protobuf';

export type RawMessage = readonly [type: number, payload: Buffer];

export interface EsphomeFirmware {
  /** Up to 10 it acts like 2024.11, and above that like 2026, which batches states and answers no login. */
  readonly apiMinor: number;
  /** The payload of its device info. */
  readonly info: Buffer;
  /** The listing of each entity, and the state of those that have one. */
  readonly messages: readonly RawMessage[];
}

/** FNV-1, by which the firmware makes a key of an object id. */
function keyOf(name: string): number {
  const bytes = Buffer.from(name.toLowerCase().replaceAll(' ', '_'));
  return bytes.reduce((hash, byte) => (Math.imul(hash, 16_777_619) ^ byte) >>> 0, 2_166_136_261);
}

export function entity<Info extends EsphomeEntityInfo, State extends EsphomeState, Command extends EntityAddress>(
  domain: EsphomeDomain<Info, State, Command>,
  info: Encodable<Info>,
  state?: Encodable<State>,
): RawMessage[] {
  const address = { key: info.key ?? keyOf((info.name as string | undefined) ?? ''), deviceId: info.deviceId };
  const listing: RawMessage = [domain.listing.type, domain.listing.encode({ ...info, ...address })];
  return domain.state && state
    ? [listing, [domain.state.type, domain.state.encode({ ...state, ...address })]]
    : [listing];
}

export const defaultFirmware: EsphomeFirmware = {
  apiMinor: 14,
  info: deviceInfoResponse.encode({
    name: 'desk-lamp',
    friendlyName: 'Desk lamp',
    mac: '02:00:00:E5:00:01',
    version: '2026.4.0',
    model: 'esp32dev',
    suggestedArea: 'Study',
  }),
  messages: [
    ...entity(light, { name: 'Light', modes: [3] }, { state: true, brightness: 0.8, mode: 3 }),
    ...entity(sensor, { name: 'Temperature', unit: '°C', decimals: 1, deviceClass: 'temperature' }, { state: 21.37 }),
    ...entity(
      sensor,
      { name: 'Wi-Fi signal', unit: 'dBm', deviceClass: 'signal_strength', category: 2 },
      { state: -58 },
    ),
  ],
};
