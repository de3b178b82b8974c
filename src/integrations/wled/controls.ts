// Every property of a controller, by its key and in the order of its TD.
import { asText, capabilities, type Capability, getMember, type JsonObject, numberAt } from '../../index';
import {
  brightness,
  byteFor,
  choice,
  flag,
  PERCENT,
  percentIn,
  quantity,
  type StatePart,
  type WledControl,
  type WledControls,
} from './control';
import { NameList, type WledNames } from './names';
import { segmentControls } from './segment-controls';
import { mainSegmentOf, type WledStatus } from './status';

/** NL_MODE_* in const.h. */
const NIGHTLIGHT_MODES = new NameList([...['instant', 'fade', 'colorFade', 'sunrise'].entries()]);

function typed(control: WledControl | undefined, capability: Capability): WledControl | undefined {
  return control && { ...control, capability, members: { ...control.members, ...capability.schema } };
}

function inCategory(category: WledControl['category'], controls: WledControls): WledControls {
  return Object.fromEntries(
    Object.entries(controls).map(([key, control]) => [key, control && { ...control, category }]),
  );
}

/** Without those that this firmware does not report. */
function reported(controls: WledControls): WledControls {
  return Object.fromEntries(Object.entries(controls).filter(([, control]) => control?.value !== undefined));
}

function mainControls(status: WledStatus, names: WledNames, root: StatePart): WledControls {
  const segment = mainSegmentOf(status);
  const main = segment && segmentControls(segment, names);
  // A playlist is started as a preset is, and reported apart from the preset that it is at.
  const playlist = choice('Playlist', root, 'ps', names.playlists);
  return {
    on: typed(flag('On', root, 'on'), capabilities.on),
    brightness: typed(brightness('Brightness', root), capabilities.brightness),
    color: typed(main?.color, capabilities.color),
    colorTemperature: typed(main?.colorTemperature, capabilities.colorTemperature),
    white: main?.white,
    effect: main?.effect,
    palette: main?.palette,
    speed: main?.speed,
    intensity: main?.intensity,
    preset: choice('Preset', root, 'ps', names.presets),
    playlist: playlist && { ...playlist, value: names.playlists.nameOf(status.state.pl) },
  };
}

/** A lone segment keeps its keys, since a preset may add and remove the others. It only repeats the main properties. */
function controlsBySegment({ segments }: WledStatus, names: WledNames): WledControls {
  const controls: WledControls = {};
  for (const segment of segments) {
    for (const [key, control] of Object.entries(segmentControls(segment, names))) {
      if (!control) continue;
      const title = `${segment.name ?? `Segment ${segment.id}`}: ${control.title.toLowerCase()}`;
      const category = segments.length === 1 || /\d$/.test(key) ? 'config' : undefined;
      controls[`segment${segment.id}${key[0]!.toUpperCase()}${key.slice(1)}`] = { ...control, title, category };
    }
  }
  return controls;
}

function settings({ state }: WledStatus, root: StatePart): WledControls {
  const partAt = (name: string): StatePart => ({
    state: state[name],
    within: (command) => (command[name] ??= {}) as JsonObject,
  });
  const [nightlight, sync] = [partAt('nl'), partAt('udpn')];
  return {
    transition: quantity('Transition', root, 'transition', { minimum: 0, maximum: 65.5, unit: 'second', step: 0.1 }),
    nightlight: flag('Nightlight', nightlight, 'on'),
    nightlightDuration: quantity('Nightlight duration', nightlight, 'dur', {
      minimum: 1,
      maximum: 255,
      unit: 'minute',
    }),
    nightlightMode: choice('Nightlight mode', nightlight, 'mode', NIGHTLIGHT_MODES),
    nightlightBrightness: {
      title: 'Nightlight final brightness',
      members: PERCENT,
      value: percentIn(numberAt(state.nl, 'tbri')),
      write: (value, command) => void (nightlight.within(command).tbri = byteFor(value)),
    },
    syncSend: flag('Send sync', sync, 'send'),
    syncReceive: flag('Receive sync', sync, 'recv'),
  };
}

function diagnostics({ info }: WledStatus): WledControls {
  const reading = (title: string, type: string, value: unknown, unit?: string): WledControl => ({
    title,
    members: { type, unit },
    value,
  });
  // The current is estimated only while the brightness limiter is on, and the signal is 0 on Ethernet.
  const milliamperes = numberAt(info.leds, 'maxpwr') ? numberAt(info.leds, 'pwr') : undefined;
  return {
    live: reading('Showing live data', 'boolean', getMember(info, 'live')),
    current: reading('Estimated current', 'number', milliamperes && milliamperes / 1000, 'ampere'),
    signal: reading('Wi-Fi signal', 'number', numberAt(info.wifi, 'rssi') || undefined, 'dBm'),
    uptime: reading('Uptime', 'number', numberAt(info, 'uptime'), 'second'),
    firmware: reading('Firmware', 'string', asText(info.ver)),
  };
}

export function controlsOf(status: WledStatus, names: WledNames): Map<string, WledControl> {
  const root: StatePart = { state: status.state, within: (command) => command };
  const all = {
    ...mainControls(status, names, root),
    ...controlsBySegment(status, names),
    ...inCategory('config', reported(settings(status, root))),
    ...inCategory('diagnostic', diagnostics(status)),
  };
  return new Map(Object.entries(all).filter((entry): entry is [string, WledControl] => entry[1] !== undefined));
}
