// Translates Gen1's `/settings` and `/status` into the components of Gen2, so that one table serves every generation.
import { isObject, type JsonObject, listAt, memberAt, numberAt, objectAt, textAt } from '../../../index';
import { componentOf, converted, type ShellyComponent } from '../components/component';
import { PUSHES } from '../components/inputs';
import type { ShellyIdentity } from '../identity';
import { gen1Outputs } from './outputs';
import { gen1Sensors } from './sensors';

const BUTTON_TYPES = /^(momentary|detached|action|one_button|dual_button|onebutton)/;
/** The objects and lists of a status that are translated, or that say nothing of the device's function. */
const KNOWN =
  /^(relays|rollers|lights|e?meters|emeter_n|inputs|thermostats|adcs|ext_(temperature|humidity|switch|sensors)|tmp|hum|lux|bat|accel|sensor|gas_sensor|concentration|wifi_sta|cloud|mqtt|update|actions_stats|act_reasons|fw_info)$/;

/** The Motion and the TRV stay on the network, and each request costs them charge. */
export const runsOnBattery = ({ model }: ShellyIdentity): boolean => /^SH(MOS|TRV)-/.test(model);

function eventsOf(model: string, settings: JsonObject, id: number): string[] {
  if (model.startsWith('SHBTN')) return PUSHES;
  const paths = [`inputs.${id}.btn_type`, `relays.0.btn${id + 1}_type`, `relays.${id}.btn_type`, 'lights.0.btn_type'];
  const type = (settings.mode === 'roller' ? ['rollers.0.button_type'] : paths)
    .map((path) => textAt(settings, path))
    .find(Boolean);
  if (!BUTTON_TYPES.test(type ?? '')) return [];
  return model.startsWith('SHIX3') ? [...PUSHES, 'short_long_push', 'long_short_push'] : ['single_push', 'long_push'];
}

function inputs({ model }: ShellyIdentity, settings: JsonObject, status: JsonObject): ShellyComponent[] {
  const stateOf = (input: unknown): unknown => converted(memberAt(input, 'input'), Boolean);
  return [
    ...listAt(status, 'inputs').map((input, id) => {
      const events = memberAt(input, 'event_cnt') === undefined ? [] : eventsOf(model, settings, id);
      const config = { name: memberAt(settings, `inputs.${id}.name`), events };
      return componentOf(`input:${id}`, config, { state: model.startsWith('SHBTN') ? undefined : stateOf(input) });
    }),
    ...Object.entries(objectAt(status, 'ext_switch')).map(([id, input]) =>
      componentOf(`input:${100 + Number(id)}`, {}, { state: stateOf(input) }),
    ),
  ];
}

function system(identity: ShellyIdentity, settings: JsonObject, status: JsonObject): ShellyComponent[] {
  const sleeps =
    (isObject(settings.sleep_mode) || memberAt(settings, 'device.sleep_mode') === true) && !runsOnBattery(identity);
  const config = {
    device: { name: textAt(settings, 'name') ?? textAt(settings, 'device.hostname') },
    firmware: identity.firmware,
    ui_data: { consumption_types: listAt(settings, 'relays').map((relay) => memberAt(relay, 'appliance_type')) },
  };
  const own = {
    uptime: status.uptime,
    wakeup_period: sleeps ? numberAt(settings, 'sleep_mode.period') || 1 : 0,
    available_updates: { stable: status.has_update === true },
  };
  return [componentOf('sys', config, own), componentOf('wifi', {}, objectAt(status, 'wifi_sta'))];
}

export function gen1Components(identity: ShellyIdentity, settings: JsonObject, status: JsonObject): ShellyComponent[] {
  const unknown = Object.entries(status).filter(
    ([key, value]) => typeof value === 'object' && Object.keys(value ?? {}).length > 0 && !KNOWN.test(key),
  );
  const outputs = gen1Outputs(identity, settings, status);
  return [
    ...outputs,
    ...gen1Sensors(status, outputs.length > 0),
    ...inputs(identity, settings, status),
    ...system(identity, settings, status),
    ...unknown.map(([key]) => componentOf(key, {}, {})),
  ];
}
