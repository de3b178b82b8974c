// Buttons and dials, which are events.
import { type AffordanceSpec, capabilities, memberAt, numberAt, textAt } from '../../index';
import { type HueResource, textsAt } from './resource';

/** An event of a control. `member` is its `tw:member`. */
export interface ControlEvent extends Omit<AffordanceSpec, 'target'> {
  readonly key: string;
  readonly member: string;
}

type Occurrence = readonly [member: string, data?: unknown];

const DIRECTIONS = new Map([
  ['clock_wise', 'clockwise'],
  ['counter_clock_wise', 'counterclockwise'],
]);

const ROTATION = {
  type: 'object',
  properties: {
    action: { type: 'string', description: '"start", and then "repeat" while the dial keeps turning' },
    direction: { type: 'string', enum: [...DIRECTIONS.values()] },
    steps: { type: 'integer', description: '1000 are a full turn' },
    duration: { type: 'integer', unit: 'millisecond' },
  },
};
const PHASE = {
  type: 'string',
  description: 'initial_press, then short_release, or long_press, repeat and long_release',
};

export const isControl = ({ type }: HueResource): boolean => /^(button|bell_button|relative_rotary)$/.test(type);

/** The Hue tap has no battery, and so cannot report a release. Old firmware lists no `event_values`. */
function reportsRelease(button: HueResource | undefined, device: HueResource | undefined): boolean {
  const phases = textsAt(button?.button, 'event_values');
  if (phases.length > 0) return phases.includes('short_release');
  return textAt(device?.product_data, 'model_id') !== 'ZGPSWITCH';
}

export function eventsOf(control: HueResource, device: HueResource): ControlEvent[] {
  if (control.type === 'relative_rotary') {
    return [{ key: 'rotated', member: 'rotated', title: 'Dial turned', members: { data: ROTATION } }];
  }
  const number = numberAt(control.metadata, 'control_id') ?? 1;
  const [key, title] = control.type === 'button' ? [`button${number}`, `Button ${number}`] : ['doorbell', 'Doorbell'];
  const phases = textsAt(control.button, 'event_values');
  const canBeHeld =
    phases.length > 0 ? phases.includes('long_press') || phases.includes('repeat') : reportsRelease(control, device);
  const event = (member: string, suffix: string, spec: Omit<AffordanceSpec, 'target'>): ControlEvent => ({
    key: key + suffix,
    member,
    ...spec,
  });
  return [
    event('pressed', 'Pressed', { title: `${title} pressed`, capability: capabilities.pressed }),
    canBeHeld && event('longPressed', 'LongPressed', { title: `${title} held`, capability: capabilities.longPressed }),
    phases.includes('double_short_release') &&
      event('doublePressed', 'DoublePressed', {
        title: `${title} pressed twice`,
        capability: capabilities.doublePressed,
      }),
    event('phase', '', { title: `${title}: press, hold and release`, members: { data: PHASE } }),
  ].filter((each) => each !== false);
}

function rotationIn({ relative_rotary: state }: HueResource): Occurrence[] {
  const report = memberAt(state, 'rotary_report') ?? memberAt(state, 'last_event');
  const rotation = memberAt(report, 'rotation');
  const direction = DIRECTIONS.get(textAt(rotation, 'direction') ?? '');
  if (!direction) return [];
  const [steps, duration] = ['steps', 'duration'].map((name) => numberAt(rotation, name) ?? null);
  return [['rotated', { action: textAt(report, 'action') ?? null, direction, steps, duration }]];
}

/** Turns the updates on one event stream into events. What a read gives is from the past, and never fires. */
export class ControlUpdates {
  private readonly lastPhases = new Map<string, string>();

  /** `control` is the whole resource, of which `update` has what changed. */
  occurrencesIn(update: HueResource, control: HueResource | undefined, device: HueResource | undefined): Occurrence[] {
    if (update.type === 'relative_rotary') return rotationIn(update);
    const phase = textAt(update.button, 'button_report.event') ?? textAt(update.button, 'last_event');
    if (phase === undefined) return [];
    const last = this.lastPhases.get(update.id);
    this.lastPhases.set(update.id, phase);
    const occurrences: Occurrence[] = [['phase', phase]];
    // At the release where there is one, so that holding a button does not count as pressing it too.
    if (phase === (reportsRelease(control, device) ? 'short_release' : 'initial_press')) occurrences.push(['pressed']);
    if (phase === 'double_short_release') occurrences.push(['doublePressed']);
    // Old firmware has no `long_press`, only repeats.
    if (phase === 'long_press' ? last !== 'repeat' : phase === 'repeat' && last === 'initial_press')
      occurrences.push(['longPressed']);
    return occurrences;
  }
}
