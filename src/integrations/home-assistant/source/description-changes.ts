// Which changes of state call for a new description, and how often.
import { isDeepStrictEqual } from 'node:util';
import type { ConnectionContext } from '../../../index';
import { type EntityState, isAvailable } from './states';

/** The least ms between the descriptions that states prompt, since a flaky device changes all day. */
const PAUSE = 30_000;

/** A TD depends on their values, which can change without a registry event. */
const SHAPING_ATTRIBUTES = [
  'friendly_name',
  'device_class',
  'unit_of_measurement',
  'supported_features',
  'supported_color_modes',
  'effect_list',
  'options',
  'min',
  'max',
];
/** A TD gains a member when one of these first has a value; see `shownBy`. */
const SHOWING_ATTRIBUTES = [
  'current_position',
  'current_tilt_position',
  'current_humidity',
  'hvac_action',
  'code_format',
];

export function changesDescription(before: EntityState, after: EntityState): boolean {
  if (isAvailable(before) !== isAvailable(after)) return true;
  const [old, present] = [before.attributes, after.attributes];
  if (old === present) return false;
  return (
    SHAPING_ATTRIBUTES.some((name) => !isDeepStrictEqual(old[name], present[name])) ||
    SHOWING_ATTRIBUTES.some((name) => (old[name] ?? null) === null && (present[name] ?? null) !== null)
  );
}

/** Gives a function that calls `outdated` at once, or else at the end of the pause. */
export function pacedOutdated(context: ConnectionContext): () => void {
  let pause: 'over' | 'running' | 'changed' = 'over';
  const outdated = (): void => {
    if (pause !== 'over') return void (pause = 'changed');
    pause = 'running';
    context.outdated();
    context.startTimeout(PAUSE, () => {
      const hasChanged = pause === 'changed';
      pause = 'over';
      if (hasChanged) outdated();
    });
  };
  return outdated;
}
