// Translates a command of Gen2 into the GET that Gen1 has for it.
import { type JsonObject, listAt, numberAt } from '../../../index';
import type { RpcCall, ShellyComponent } from '../components/component';

function lightQuery({ type, status }: ShellyComponent, params: JsonObject): JsonObject {
  const [red, green, blue] = listAt(params, 'rgb');
  const { brightness, white, ct, mode } = params;
  return {
    mode: mode === undefined || mode === status.mode ? undefined : mode === 'rgb' ? 'color' : 'white',
    // A bulb has a level for each mode, and setting both keeps it when the mode changes.
    brightness: type === 'rgbw' ? undefined : brightness,
    gain: type.startsWith('rgb') ? brightness : undefined,
    ...{ red, green, blue, white, temp: ct },
  };
}

function pathAndQuery(model: string, component: ShellyComponent, { method, params }: RpcCall): [string, JsonObject] {
  const { type, id, config, status } = component;
  const verb = method.replace(/.*\./, '').toLowerCase();
  if (type === 'sys') return ['reboot', {}];
  if (type === 'cover')
    return [`roller/${id}`, 'pos' in params ? { go: 'to_pos', roller_pos: params.pos } : { go: verb }];
  if (type === 'blutrv') {
    const celsius = numberAt(params, 'params.target_C')!;
    const target = config.units === 'F' ? Math.round(celsius * 18 + 320) / 10 : celsius;
    return [`thermostat/${id}`, { target_t_enabled: 1, target_t: target }];
  }
  const turn = verb === 'toggle' ? 'toggle' : params.on ? 'on' : 'off';
  if (type === 'switch') return [`relay/${id}`, { turn }];
  const path = /^SH(RGBW2|2LED)/.test(model) ? (status.mode === 'rgb' ? 'color' : 'white') : 'light';
  return [`${path}/${id}`, { turn, ...lightQuery(component, params) }];
}

export function gen1Target(model: string, component: ShellyComponent, call: RpcCall): string {
  const [path, query] = pathAndQuery(model, component, call);
  const pairs = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = new URLSearchParams(pairs.map(([name, value]): [string, string] => [name, String(value)])).toString();
  return `/${path}${search && `?${search}`}`;
}
