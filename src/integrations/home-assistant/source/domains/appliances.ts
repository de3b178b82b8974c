import { withoutNoise, WotError } from '../../../../index';
import {
  action,
  attributeText,
  BOOLEAN,
  choice,
  type EntityDomain,
  type EntityMember,
  flag,
  isOn,
  numberOf,
  PERCENT,
  stateText,
  STRING,
  supports,
  switched,
  wordsIn,
} from '../domain';
import { currentHumidity, targetHumidity } from './climate';

export const humidifier: EntityDomain = {
  properties: {
    active: switched('Active'),
    mode: { ...choice('Mode', 'mode', 'available_modes', 'set_mode'), when: supports(1) },
    targetHumidity,
    currentHumidity,
  },
};

/** What a player supports changes with what it plays. */
const playerSupports = (bit: number): Pick<EntityMember, 'when' | 'isKept'> => ({ when: supports(bit), isKept: true });

const mediaInput = {
  type: 'object',
  properties: { id: { ...STRING, description: 'A URL or a media id' }, type: { ...STRING, default: 'music' } },
  required: ['id'],
};

export const mediaPlayer: EntityDomain = {
  properties: {
    playback: stateText('State'),
    volume: {
      title: 'Volume',
      schema: PERCENT,
      ...playerSupports(4),
      read({ attributes }) {
        const level = numberOf(attributes.volume_level);
        return level === undefined ? undefined : Math.round(level * 1000) / 10;
      },
      write: (value) => ['volume_set', { volume_level: withoutNoise(Number(value) / 100) }],
    },
    muted: { ...flag('Muted', 'is_volume_muted', 'volume_mute'), ...playerSupports(8) },
    // The list is often empty while the player is off, so it is no part of the TD.
    source: {
      ...attributeText('Source', 'source'),
      ...playerSupports(2048),
      write(source, { attributes }) {
        const sources = wordsIn(attributes.source_list);
        if (sources.length === 0 || sources.includes(String(source))) return ['select_source', { source }];
        throw new WotError('invalid-input', `the source must be one of ${sources.join(', ')}`, { unsent: true });
      },
    },
    mediaTitle: attributeText('Title', 'media_title'),
    mediaArtist: attributeText('Artist', 'media_artist'),
  },
  actions: {
    play: { ...action('Play', 'media_play'), ...playerSupports(16384) },
    pause: { ...action('Pause', 'media_pause'), ...playerSupports(1) },
    stop: { ...action('Stop', 'media_stop'), ...playerSupports(4096) },
    next: { ...action('Next track', 'media_next_track'), ...playerSupports(32) },
    previous: { ...action('Previous track', 'media_previous_track'), ...playerSupports(16) },
    volumeUp: { ...action('Volume up', 'volume_up'), ...playerSupports(4 | 1024) },
    volumeDown: { ...action('Volume down', 'volume_down'), ...playerSupports(4 | 1024) },
    turnOn: { ...action('Turn on', 'turn_on'), ...playerSupports(128) },
    turnOff: { ...action('Turn off', 'turn_off'), ...playerSupports(256) },
    playMedia: {
      title: 'Play media',
      schema: { input: mediaInput },
      ...playerSupports(512),
      call(input) {
        const { id, type = 'music' } = input as { id: string; type?: string };
        return ['play_media', { media_content_id: id, media_content_type: type }];
      },
    },
  },
};

export const vacuum: EntityDomain = {
  properties: {
    activity: stateText('Activity'),
    fanSpeed: { ...choice('Suction', 'fan_speed', 'fan_speed_list', 'set_fan_speed'), when: supports(32) },
  },
  actions: {
    start: action('Start', 'start', 8192),
    pause: action('Pause', 'pause', 4),
    stop: action('Stop', 'stop', 8),
    dock: action('Return to the dock', 'return_to_base', 16),
    locate: action('Locate', 'locate', 512),
    cleanSpot: action('Clean a spot', 'clean_spot', 1024),
  },
};

export const update: EntityDomain = {
  properties: {
    available: { title: 'Update available', schema: BOOLEAN, read: isOn },
    installedVersion: attributeText('Installed version', 'installed_version'),
    latestVersion: attributeText('Latest version', 'latest_version'),
  },
  actions: { install: action('Install', 'install', 1) },
};
