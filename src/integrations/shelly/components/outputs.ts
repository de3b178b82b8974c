import { capabilities, memberAt } from '../../../index';
import {
  action,
  BOOLEAN,
  type ComponentType,
  DIAGNOSTIC,
  INTEGER,
  numbered,
  property,
  words,
  WRITABLE,
} from './component';
import { healthOf, meterReadings } from './meters';

const COVER_STATES = ['open', 'closed', 'opening', 'closing', 'stopped', 'calibrating'];

export const relay: ComponentType = (component, all) => {
  const { id, status } = component;
  if (typeof status.output !== 'boolean') return undefined;
  const use = memberAt(all.find(({ type }) => type === 'sys')?.config, `ui_data.consumption_types.${id}`);
  return {
    label: numbered('Switch', component),
    main: 'on',
    thingType: typeof use === 'string' && /^light/i.test(use) ? 'Light' : undefined,
    members: [
      property('on', 'On', capabilities.on, status.output, WRITABLE),
      action('toggle', 'Toggle', { method: 'Switch.Toggle', params: { id } }, { capability: capabilities.toggle }),
      ...meterReadings(status),
      ...healthOf(status),
    ],
    write: ({ on }) => [{ method: 'Switch.Set', params: { id, on } }],
  };
};

export const cover: ComponentType = (component) => {
  const { id, config, status } = component;
  if (typeof status.state !== 'string') return undefined;
  // The position is null after a power cut, until the cover has reached one of its ends.
  const isCalibrated = status.pos_control === true;
  const hasSlats = isCalibrated && memberAt(config, 'slat.enable') === true;
  const whole = (percent: unknown): unknown => (typeof percent === 'number' ? Math.round(percent) : undefined);
  return {
    label: numbered('Cover', component),
    thingType: 'Cover',
    members: [
      isCalibrated && property('position', 'Position', capabilities.position, status.current_pos ?? null, WRITABLE),
      hasSlats && property('tilt', 'Tilt', capabilities.level, status.slat_pos ?? null, WRITABLE),
      property('state', 'State', words(COVER_STATES), status.state),
      ...['Open', 'Close', 'Stop'].map((verb) =>
        action(verb.toLowerCase(), verb, { method: `Cover.${verb}`, params: { id } }),
      ),
      ...meterReadings(status),
      ...healthOf(status),
    ],
    write: ({ position, tilt }) => [
      { method: 'Cover.GoToPosition', params: { id, pos: whole(position), slat_pos: whole(tilt) } },
    ],
  };
};

/** It has no OnOffProperty: "everything off" must not cut a whole circuit, perhaps the one that feeds the network. */
export const circuitBreaker: ComponentType = (component) => {
  const { id, status } = component;
  if (typeof status.output !== 'boolean') return undefined;
  return {
    label: numbered('Breaker', component),
    members: [
      property('engaged', 'Breaker engaged', BOOLEAN, status.output),
      property('safety', 'Safety switch', BOOLEAN, status.safety),
      action('trip', 'Trip the breaker', { method: 'CB.Set', params: { id, output: false } }),
      action('engage', 'Engage the breaker', { method: 'CB.Set', params: { id, output: true } }),
      property('cycles', 'Switching cycles', INTEGER, status.total_cycles, DIAGNOSTIC),
      ...healthOf(status),
    ],
  };
};
