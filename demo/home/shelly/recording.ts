export type ShellyJson = Record<string, unknown>;

export interface ShellyInfo extends ShellyJson {
  readonly mac: string;
  /** Gen1 has none of these. */
  readonly gen?: number;
  readonly id?: string;
  readonly app?: string;
  readonly ver?: string;
}

/** The answers of one device. */
export interface ShellyRecording {
  /** `GET /shelly`. */
  readonly shelly: ShellyInfo;
  /** `Shelly.GetConfig`, or `/settings` on Gen1. */
  readonly settings: ShellyJson;
  readonly status: ShellyJson;
  /** The entries of `Shelly.GetComponents`. Firmware without that method has none. */
  readonly components?: readonly { readonly key: string; readonly status: ShellyJson }[];
}

/** A made-up dimmer with a meter and a push button. */
export const shellyDimmer: ShellyRecording = {
  shelly: {
    name: 'Hall dimmer',
    id: 'shellydimmerg3-02aa00000001',
    mac: '02AA00000001',
    model: 'S3DM-0A101WWL',
    gen: 3,
    fw_id: '20260713-100000/2.0.0-g0000000',
    ver: '2.0.0',
    app: 'DimmerG3',
  },
  settings: {
    'input:0': { id: 0, name: null, type: 'button', enable: true },
    'light:0': { id: 0, name: null },
    sys: { device: { name: 'Hall dimmer', mac: '02AA00000001' }, cfg_rev: 1 },
  },
  status: {
    'input:0': { id: 0, state: null },
    'light:0': {
      id: 0,
      source: 'init',
      output: true,
      brightness: 60,
      apower: 5.4,
      voltage: 230.2,
      aenergy: { total: 1250.5 },
      temperature: { tC: 41.5, tF: 106.7 },
    },
    sys: { mac: '02AA00000001', uptime: 3600, cfg_rev: 1, available_updates: {} },
    wifi: { status: 'got ip', rssi: -55 },
  },
  components: [],
};
