import { capabilities } from '../../../index';
import { type ComponentType, numbered, property, quantity, WRITABLE } from './component';

/** That of the Wall Display. It heats or cools, as it was set up, and its target is one of its settings. */
export const thermostat: ComponentType = (component) => {
  const { id, config, status } = component;
  if (status.target_C === undefined) return undefined;
  const [mode, activity] = config.type === 'cooling' ? ['cool', 'cooling'] : ['heat', 'heating'];
  const isWorking = status.enable === true && status.output === (config.invert_output !== true);
  return {
    label: numbered('Thermostat', component),
    members: [
      property('targetTemperature', 'Target temperature', capabilities.targetTemperature, status.target_C, {
        ...WRITABLE,
        members: { minimum: 5, maximum: 35 },
      }),
      property('currentTemperature', 'Current temperature', capabilities.temperature, status.current_C),
      property('thermostatMode', 'Mode', capabilities.thermostatMode, status.enable ? mode : 'off', {
        ...WRITABLE,
        members: { enum: ['off', mode] },
      }),
      property('heatingCooling', 'Heating or cooling', capabilities.heatingCooling, isWorking ? activity : 'off'),
    ],
    write({ targetTemperature, thermostatMode }) {
      const enable = thermostatMode === undefined ? undefined : thermostatMode !== 'off';
      return [{ method: 'Thermostat.SetConfig', params: { id, config: { id, enable, target_C: targetTemperature } } }];
    },
  };
};

/** A BLU TRV behind a gateway, or a Gen1 TRV. */
export const radiatorValve: ComponentType = (component) => {
  const { id, config, status } = component;
  return {
    label: numbered('Radiator valve', component),
    members: [
      property('targetTemperature', 'Target temperature', capabilities.targetTemperature, status.target_C ?? null, {
        ...WRITABLE,
        members: { minimum: 4, maximum: config.max_target_C ?? 30 },
      }),
      property('temperature', 'Temperature', capabilities.temperature, status.current_C ?? null),
      property('valve', 'Valve position', quantity('percent'), status.pos ?? null),
      property('battery', 'Battery', capabilities.battery, status.battery),
    ],
    write: ({ targetTemperature }) => [
      {
        method: 'BluTrv.Call',
        params: { id, method: 'Trv.SetTarget', params: { id: 0, target_C: targetTemperature } },
      },
    ],
  };
};
