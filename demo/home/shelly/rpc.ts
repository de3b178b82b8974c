// The RPC methods of Gen2 and later.
import type { ShellyJson, ShellyRecording } from './recording';

const PAGE_SIZE = 4;
const SETTABLE = ['brightness', 'rgb', 'white', 'ct', 'mode'];

export interface RpcParams extends ShellyJson {
  readonly id?: number;
  readonly offset?: number;
  readonly brightness?: number;
  readonly pos?: number;
  readonly slat_pos?: number;
  readonly config?: RpcParams;
  readonly params?: RpcParams;
}

export class RpcFailure extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function statusOf({ status, components }: ShellyRecording, key: string): ShellyJson | undefined {
  return (status[key] as ShellyJson | undefined) ?? components?.find((each) => each.key === key)?.status;
}

/** The answer to a method that only reads, or undefined for any other. */
export function query(device: ShellyRecording, method: string, params: RpcParams): ShellyJson | undefined {
  if (method === 'shelly.getdeviceinfo') return device.shelly;
  if (method === 'shelly.getstatus') return device.status;
  if (method === 'shelly.getconfig') return device.settings;
  if (method === 'shelly.getcomponents' && device.components) {
    const all = device.components.filter(({ key }) => !params.dynamic_only || !(key in device.status));
    const { offset = 0 } = params;
    const components = all.slice(offset, offset + PAGE_SIZE);
    return { components, cfg_rev: statusOf(device, 'sys')?.cfg_rev, offset, total: all.length };
  }
  const [type = '', verb] = method.split('.');
  return verb === 'getstatus' ? statusOf(device, params.id === undefined ? type : `${type}:${params.id}`) : undefined;
}

function setOutput(status: ShellyJson, params: RpcParams): ShellyJson {
  if (params.on === undefined && params.brightness === undefined) {
    throw new RpcFailure(-103, "Missing required argument 'on' or 'brightness'!");
  }
  const given = SETTABLE.filter((name) => name in params && name in status);
  return { output: params.on ?? status.output, ...Object.fromEntries(given.map((name) => [name, params[name]])) };
}

/** It arrives at once. */
function moveCover(status: ShellyJson, pos: number | undefined, slats?: number): ShellyJson {
  const state = pos === 100 ? 'open' : pos === 0 ? 'closed' : 'stopped';
  const hasPosition = status.pos_control === true && pos !== undefined;
  return { state, ...(hasPosition && { current_pos: pos }), ...(slats !== undefined && { slat_pos: slats }) };
}

/** The component that a command is for, and what changes in its status. */
export function effectOf(device: ShellyRecording, method: string, params: RpcParams): [string, ShellyJson] {
  const [type, verb] = method.split('.');
  const key = `${type}:${params.id ?? params.config?.id}`;
  const status = statusOf(device, key);
  if (status && /^(switch|light|rgb|rgbw|cct|rgbcct)$/.test(type!)) {
    if (verb === 'set') return [key, setOutput(status, params)];
    if (verb === 'toggle') return [key, { output: !status.output }];
  } else if (status && type === 'cover') {
    if (verb === 'open' || verb === 'close') return [key, moveCover(status, verb === 'open' ? 100 : 0)];
    if (verb === 'stop') return [key, { state: 'stopped' }];
    if (!status.pos_control) throw new RpcFailure(-109, 'Precondition failed: Cover is not calibrated!');
    if (verb === 'gotoposition') return [key, moveCover(status, params.pos, params.slat_pos)];
  } else if (status) {
    if (/^(boolean|number|text|enum)\.set$/.test(method)) return [key, { value: params.value }];
    if (method === 'cb.set') return [key, { output: params.output }];
    if (method === 'smoke.mute') return [key, { mute: true }];
    if (method === 'thermostat.setconfig') return [key, { ...params.config }];
    if (method === 'blutrv.call') return [key, { target_C: params.params?.target_C }];
    if (method === 'button.trigger') return [key, {}];
  }
  throw new RpcFailure(404, `No handler for ${method}`);
}
