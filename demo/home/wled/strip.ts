// The state of a simulated WLED, and how its firmware changes it (deserializeState in json.cpp).
import { getMember, isObject, type JsonObject, toArray } from '../../../src/support/json';

/** What `GET /json` gives. */
export interface WledData {
  state: JsonObject & { on: boolean; bri: number; seg: JsonObject[]; nl: JsonObject; udpn: JsonObject };
  info: JsonObject & { mac: string; name: string; ver: string; uptime: number; ws: number };
  effects: string[];
  palettes: string[];
}

const BLACK = [0, 0, 0];

export const defaultData = (): WledData => ({
  state: {
    on: true,
    bri: 128,
    transition: 7,
    ps: -1,
    pl: -1,
    nl: { on: false, dur: 60, mode: 1, tbri: 0, rem: -1 },
    udpn: { send: false, recv: true, sgrp: 1, rgrp: 1 },
    mainseg: 0,
    seg: [
      { id: 0, on: true, bri: 255, cct: 127, col: [[255, 120, 20], BLACK, BLACK], fx: 0, sx: 128, ix: 128, pal: 0 },
    ],
  },
  info: {
    ver: '0.15.1',
    name: 'Shelf lights',
    brand: 'WLED',
    arch: 'esp32',
    mac: '02000000ed01',
    leds: { count: 60, pwr: 400, maxpwr: 850, seglc: [1], lc: 1 },
    wifi: { rssi: -58 },
    fs: { pmt: 1 },
    live: false,
    uptime: 1,
    ws: 0,
    cpalcount: 0,
  },
  effects: ['Solid', 'Blink', 'Breathe', 'RSVD', 'Rainbow'],
  palettes: ['Default', 'Party', 'Ocean'],
});

export const defaultPresets = (): JsonObject => ({
  0: {},
  1: { n: 'Reading', on: true, bri: 230, seg: [{ id: 0, col: [[255, 220, 180]], fx: 0 }] },
  2: { n: 'Party', on: true, bri: 255, seg: [{ id: 0, fx: 4, pal: 1 }] },
});

function copyMembers(from: unknown, to: JsonObject, names: readonly string[]): void {
  for (const name of names) to[name] = getMember(from, name) ?? to[name];
}

function applyToSegment(segment: JsonObject, command: JsonObject): void {
  if (typeof command.bri === 'number') Object.assign(segment, { on: command.bri > 0, bri: command.bri || segment.bri });
  copyMembers(command, segment, ['on', 'fx', 'sx', 'ix', 'pal', 'cct']);
  // An empty array leaves a colour as it is, and a channel that is left out becomes 0.
  segment.col = (segment.col as number[][]).map((old, slot) => {
    const given = toArray(toArray(command.col)[slot]);
    return given.length === 0 ? old : old.map((_, channel) => given[channel] ?? 0);
  });
}

/** Values are never refused. The preset is left to the caller, since the firmware loads it later. */
export function applyCommand({ state, info }: WledData, command: JsonObject): void {
  const { bri, on } = command;
  const wasOn = state.on;
  if (typeof bri === 'number') Object.assign(state, { on: bri > 0, bri: bri || state.bri });
  if (on !== undefined) state.on = on === 't' ? !wasOn : Boolean(on);
  copyMembers(command, state, ['transition', 'mainseg']);
  copyMembers(command.nl, state.nl, ['on', 'dur', 'mode', 'tbri']);
  copyMembers(command.udpn, state.udpn, ['send', 'recv', 'sgrp', 'rgrp']);
  // From 0.15 on, it receives whenever it is in a group.
  if (!info.ver.startsWith('0.14')) state.udpn.recv = state.udpn.rgrp !== 0;
  for (const [index, part] of toArray(command.seg).filter(isObject).entries()) {
    const segment = state.seg.find(({ id }) => id === (part.id ?? index));
    if (segment) applyToSegment(segment, part);
  }
  if (bri !== undefined || command.seg !== undefined) state.ps = -1;
}

export function applyPreset(data: WledData, presets: unknown, id: number): void {
  const preset = getMember(presets, String(id));
  if (!isObject(preset)) return;
  const [first] = toArray(getMember(preset.playlist, 'ps'));
  if (typeof first === 'number') applyPreset(data, presets, first);
  else applyCommand(data, preset);
  Object.assign(data.state, first === undefined ? { ps: id, pl: -1 } : { pl: id });
}
