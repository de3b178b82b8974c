import { type Capability, capabilities } from '../../../../index';
import {
  action,
  type EntityDomain,
  type EntityProperty,
  numberOf,
  PERCENT,
  shownBy,
  stateText,
  supports,
} from '../domain';

const state = stateText('State', ['open', 'opening', 'closed', 'closing']);

/** Some report a position that they cannot be sent to. */
function position(title: string, capability: Capability, field: string, service: string, bit: number): EntityProperty {
  const attribute = `current_${field}`;
  const { when: isReported } = shownBy(attribute);
  return {
    title,
    capability,
    when: (entity) => supports(bit)(entity) || isReported!(entity),
    isKept: true,
    canWrite: supports(bit),
    read: ({ attributes }) => numberOf(attributes[attribute]),
    write: (value) => [service, { [field]: Math.round(Number(value)) }],
  };
}

export const cover: EntityDomain = {
  thingType: 'Cover',
  properties: {
    position: position('Position', capabilities.position, 'position', 'set_cover_position', 4),
    tilt: position('Tilt', { schema: PERCENT }, 'tilt_position', 'set_cover_tilt_position', 128),
    state,
  },
  actions: {
    open: action('Open', 'open_cover', 1),
    close: action('Close', 'close_cover', 2),
    stop: action('Stop', 'stop_cover', 8),
    openTilt: action('Open the slats', 'open_cover_tilt', 16),
    closeTilt: action('Close the slats', 'close_cover_tilt', 32),
    stopTilt: action('Stop the slats', 'stop_cover_tilt', 64),
  },
};

export const valve: EntityDomain = {
  thingType: 'Valve',
  properties: { position: position('Position', capabilities.level, 'position', 'set_valve_position', 4), state },
  actions: {
    open: action('Open', 'open_valve', 1),
    close: action('Close', 'close_valve', 2),
    stop: action('Stop', 'stop_valve', 8),
  },
};
