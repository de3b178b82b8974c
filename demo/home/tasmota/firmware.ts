// What a simulated Tasmota answers to each command (support_command.ino, xdrv_04_light.ino, xdrv_27_shutter.ino).
import type { JsonObject } from '../../../src/support/json';

/** The discovery message (xdrv_12_discovery.ino). */
export interface DiscoveryConfig extends JsonObject {
  mac: string;
  hn: string;
  t: string;
  ft: string;
  tp: string[];
  onln: string;
  ofln: string;
  state: string[];
  rl: number[];
  so: Record<string, number>;
  lk: number;
  lt_st: number;
  if: number;
  sho: number[];
}

export const defaultConfig = (): DiscoveryConfig => ({
  ip: '127.0.0.1',
  dn: 'Porch light',
  fn: ['Porch light', null],
  hn: 'desk-lamp',
  mac: '0200000A5701',
  md: 'Dimmer',
  ty: 0,
  if: 0,
  ofln: 'Offline',
  onln: 'Online',
  state: ['OFF', 'ON', 'TOGGLE', 'HOLD'],
  sw: '14.4.1',
  t: 'desk_lamp',
  ft: '%prefix%/%topic%/',
  tp: ['cmnd', 'stat', 'tele'],
  rl: [2, 0],
  swc: [-1, -1],
  swn: [null, null],
  btn: [0, 0],
  so: { 4: 0, 11: 0, 13: 0, 17: 0, 20: 0, 30: 0, 68: 0, 73: 0, 82: 0, 114: 0, 117: 0 },
  lk: 1,
  lt_st: 1,
  bat: 0,
  dslp: 0,
  sho: [],
  sht: [],
  ver: 1,
});

const [LIGHT, SHUTTER] = [2, 3];
const ERROR = { Command: 'Error' };
const isWithin = (value: number, least: number, most: number): boolean => value >= least && value <= most;

export class Firmware {
  /** By channel. Lights are on at the start. */
  readonly power: boolean[];
  /** One for each channel that is a light. */
  readonly dimmers: number[];
  /** As the motor sees them: 100 is open. */
  readonly shutters: { position: number; tilt: number }[];
  color = [255, 128, 0];
  mireds = 250;
  white = 0;
  fanSpeed = 0;
  private readonly firstLight: number;

  constructor(
    private readonly config: DiscoveryConfig,
    public sensors: JsonObject,
  ) {
    const channels = config.rl.filter(Boolean);
    this.power = channels.map((kind) => kind === LIGHT);
    this.dimmers = config.lt_st > 0 ? channels.filter((kind) => kind === LIGHT).map(() => 50) : [];
    const length = channels.filter((kind) => kind === SHUTTER).length / 2;
    this.shutters = Array.from({ length }, () => ({ position: 30, tilt: 0 }));
    this.firstLight = channels.indexOf(LIGHT);
  }

  powerReport(channel: number): JsonObject {
    const name = this.power.length > 1 || this.config.so[26] ? `POWER${channel + 1}` : 'POWER';
    return { [name]: this.config.state[Number(this.power[channel])] };
  }

  stateReport(): JsonObject {
    const report = { Time: '2026-01-01T12:00:00', Uptime: '0T00:10:00', UptimeSec: 600, Wifi: { Signal: -61 } };
    Object.assign(report, ...this.power.map((_, channel) => this.powerReport(channel)), this.lightReport());
    return this.config.if ? { ...report, FanSpeed: this.fanSpeed } : report;
  }

  sensorReport(): JsonObject {
    const report = { Time: '2026-01-01T12:00:00', ...this.sensors };
    return Object.assign(report, ...this.shutters.map((_, index) => this.shutterReport(index))) as JsonObject;
  }

  /** A level of NaN leaves it as it is. */
  setLight(light: number, level: number): JsonObject {
    if (isWithin(level, 0, 100)) this.dimmers[light] = level;
    if (level === 0 || !this.config.so[20]) this.power[this.firstLight + light] = level !== 0;
    return this.lightReport();
  }

  /** `name` is in upper case, without its index. */
  execute(name: string, index: number, payload: string): JsonObject {
    const number = Number.parseInt(payload);
    if (name === 'STATE') return this.stateReport();
    if (name === 'RESTART') return { Restart: 'Restarting' };
    if (name === 'POWER') return this.switch(index - 1, payload.toUpperCase());
    if (name === 'FANSPEED' && this.config.if) {
      if (isWithin(number, 0, 3)) this.fanSpeed = number;
      return { FanSpeed: this.fanSpeed };
    }
    const reply = name.startsWith('SHUTTER') ? this.move(name, index - 1, number) : this.shine(name, index, payload);
    return reply ?? { Command: 'Unknown' };
  }

  /** The user's own words are for reports only (GetStateNumber). */
  private switch(channel: number, word: string): JsonObject {
    const isOn = this.power[channel];
    if (isOn === undefined) return ERROR;
    this.power[channel] = { ON: true, 1: true, OFF: false, 0: false, TOGGLE: !isOn, 2: !isOn }[word] ?? isOn;
    return this.powerReport(channel);
  }

  private shine(name: string, index: number, payload: string): JsonObject | undefined {
    const { dimmers, config } = this;
    const number = Number.parseInt(payload);
    if (dimmers.length === 0) return undefined;
    if (name === 'CHANNEL' && payload !== '') return this.setLight(index - 1 - this.firstLight, number);
    if (name === 'DIMMER') {
      const light = dimmers.length > 1 && index === 2 ? 1 : 0;
      return payload === '' ? { Dimmer: dimmers[light] } : this.setLight(light, number);
    }
    if (name === 'CT') {
      if (config.lt_st !== 2 && config.lt_st !== 5) return ERROR;
      if (!isWithin(number, 153, 500)) return { CT: this.mireds };
      this.mireds = number;
      return this.setLight(dimmers.length - 1, NaN);
    }
    if (payload === '' && /^(WHITE|COLOR|CHANNEL)$/.test(name)) return this.lightReport();
    if (name === 'WHITE') this.white = number;
    else if (name === 'COLOR') this.color = payload.split(',').map((channel) => Number.parseInt(channel));
    else return undefined;
    return this.setLight(0, NaN);
  }

  private move(name: string, index: number, number: number): JsonObject | undefined {
    const shutter = this.shutters[index];
    if (!shutter) return this.shutters.length > 0 ? ERROR : undefined;
    const options = this.config.sho[index] ?? 0;
    if (options & 2) return { [`Shutter${name[7]}${name.slice(8).toLowerCase()}${index + 1}`]: 'Locked' };
    if (name === 'SHUTTERSTOP') return { ShutterStop: 'Done' };
    if (name === 'SHUTTERTILT') shutter.tilt = number;
    else if (name === 'SHUTTERPOSITION') shutter.position = options & 1 ? 100 - number : number;
    else shutter.position = name === 'SHUTTEROPEN' ? 100 : 0;
    return this.shutterReport(index);
  }

  private shutterReport(index: number): JsonObject {
    const { position, tilt } = this.shutters[index]!;
    const shown = (this.config.sho[index] ?? 0) & 1 ? 100 - position : position;
    return { [`Shutter${index + 1}`]: { Position: shown, Direction: 0, Target: shown, Tilt: tilt } };
  }

  private lightReport(): JsonObject {
    const { dimmers, config, firstLight } = this;
    const report: JsonObject = {};
    for (const [light, level] of dimmers.entries()) {
      const dimmer = dimmers.length > 1 ? `Dimmer${light + 1}` : 'Dimmer';
      Object.assign(report, this.powerReport(firstLight + light));
      report[config.so[68] ? `Channel${firstLight + light + 1}` : dimmer] = level;
    }
    if (config.so[68] || config.lt_st < 2) return report;
    if (config.lt_st >= 3) {
      const dimmed = this.color.map((channel) => Math.round((channel * dimmers[0]!) / 100));
      const channels = [...dimmed, 0, 0].slice(0, config.lt_st);
      report.Color = config.so[17] ? channels.join() : Buffer.from(channels).toString('hex').toUpperCase();
      report.HSBColor = [...hueAndSaturation(this.color), dimmers[0]].join();
    }
    if (config.lt_st !== 3) report.White = this.white;
    if (config.lt_st === 2 || config.lt_st === 5) report.CT = this.mireds;
    return report;
  }
}

function hueAndSaturation([red = 0, green = 0, blue = 0]: readonly number[]): number[] {
  const most = Math.max(red, green, blue);
  const range = most - Math.min(red, green, blue);
  if (range === 0) return [0, 0];
  const sector = most === red ? green - blue : most === green ? 2 * range + blue - red : 4 * range + red - green;
  return [Math.round((60 * sector) / range + 360) % 360, Math.round((100 * range) / most)];
}
