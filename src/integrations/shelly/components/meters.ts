import { capabilities, type JsonObject, listAt, memberAt } from '../../../index';
import {
  type ComponentOffer,
  type ComponentType,
  DIAGNOSTIC,
  kilowattHoursAt,
  numbered,
  property,
  quantity,
} from './component';

const PHASES = ['a', 'b', 'c'];

/** The readings of one line. Outputs and the `pm1` spell the power otherwise than the energy meters do. */
export function meterReadings(status: JsonObject, prefix = ''): ComponentOffer['members'] {
  const read = (name: string): unknown => memberAt(status, prefix + name);
  const power = Object.hasOwn(status, 'apower') ? status.apower : read('act_power');
  return [
    property('power', 'Power', capabilities.power, power),
    property('energy', 'Energy', capabilities.energy, kilowattHoursAt(status, `${prefix}aenergy.total`)),
    property('returnedEnergy', 'Returned energy', capabilities.energy, kilowattHoursAt(status, 'ret_aenergy.total')),
    property('voltage', 'Voltage', capabilities.voltage, read('voltage')),
    property('current', 'Current', capabilities.current, read('current')),
    property('apparentPower', 'Apparent power', quantity('VA'), read('aprt_power')),
    property('reactivePower', 'Reactive power', quantity('var'), read('reactive')),
    property('powerFactor', 'Power factor', capabilities.powerFactor, read('pf')),
    property('frequency', 'Frequency', capabilities.frequency, read('freq')),
  ];
}

/** What every output and meter tells of its own health. The device leaves `errors` out while it has none. */
export function healthOf(status: JsonObject): ComponentOffer['members'] {
  const celsius = memberAt(status, 'temperature.tC');
  const list = { schema: { type: 'array', items: { type: 'string' } } };
  return [
    property('internalTemperature', 'Internal temperature', capabilities.temperature, celsius, DIAGNOSTIC),
    property('errors', 'Errors', list, listAt(status, 'errors'), DIAGNOSTIC),
  ];
}

function energyCounters(status: JsonObject, consumed: string, returned: string): ComponentOffer['members'] {
  return [
    property('energy', 'Energy', capabilities.energy, kilowattHoursAt(status, consumed)),
    property('returnedEnergy', 'Returned energy', capabilities.energy, kilowattHoursAt(status, returned)),
  ];
}

function ofEachPhase(membersOf: (prefix: string) => ComponentOffer['members']): ComponentOffer['members'] {
  return PHASES.flatMap((phase) =>
    membersOf(`${phase}_`).map((member) => {
      const letter = phase.toUpperCase();
      return member && { ...member, name: member.name + letter, title: `${member.title}, phase ${letter}` };
    }),
  );
}

export const meter: ComponentType = (component) => {
  const readings = meterReadings(component.status);
  if (!readings.some(Boolean)) return undefined;
  return { label: numbered('Meter', component), members: [...readings, ...healthOf(component.status)] };
};

export const meterData: ComponentType = (component) => ({
  label: numbered('Meter', component),
  members: energyCounters(component.status, 'total_act_energy', 'total_act_ret_energy'),
});

/** The totals come first, so that a flow which asks by `@type` gets them. */
export const threePhaseMeter: ComponentType = (component) => ({
  label: component.id === 0 ? 'Total' : numbered('Meter', component),
  members: [
    ...meterReadings(component.status, 'total_'),
    ...ofEachPhase((prefix) => meterReadings(component.status, prefix)),
    property('neutralCurrent', 'Neutral current', capabilities.current, component.status.n_current),
    ...healthOf(component.status),
  ],
});

export const threePhaseData: ComponentType = (component) => ({
  label: numbered('Meter', component),
  members: [
    ...energyCounters(component.status, 'total_act', 'total_act_ret'),
    ...ofEachPhase((prefix) =>
      energyCounters(component.status, `${prefix}total_act_energy`, `${prefix}total_act_ret_energy`),
    ),
  ],
});
