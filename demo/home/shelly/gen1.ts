// The commands of Gen1, which are GETs.
import type { ShellyJson, ShellyRecording } from './recording';

const LEVELS = ['brightness', 'gain', 'red', 'green', 'blue', 'white', 'temp'];

function setOutput(output: ShellyJson, query: URLSearchParams): void {
  const turn = query.get('turn');
  if (turn) output.ison = turn === 'toggle' ? !output.ison : turn === 'on';
  for (const name of LEVELS) if (query.has(name) && name in output) output[name] = Number(query.get(name));
  output.mode &&= query.get('mode') ?? output.mode;
}

/** It arrives at once. */
function moveRoller(roller: ShellyJson, query: URLSearchParams): void {
  const targets: ShellyJson = { open: 100, close: 0, to_pos: Number(query.get('roller_pos')) };
  if (roller.positioning) roller.current_pos = targets[query.get('go') ?? ''] ?? roller.current_pos;
  roller.state = 'stop';
}

/** A list of the status, such as `relays`. */
export const partsOf = (status: ShellyJson, list: string): ShellyJson[] => (status[list] ?? []) as ShellyJson[];

/** Carries out a command, and gives the new state of its part. Undefined where the device has no such path. */
export function commandGen1({ shelly, status }: ShellyRecording, url: URL): ShellyJson | undefined {
  const [, path = '', index = ''] = url.pathname.split('/');
  const query = url.searchParams;
  const lightPath = shelly.type === 'SHRGBW2' ? status.mode : 'light';
  const part = partsOf(status, path === lightPath ? 'lights' : `${path}s`)[Number(index)];
  if (!part || (path === 'light' && path !== lightPath)) return undefined;
  if (path === 'roller') moveRoller(part, query);
  else if (path === 'thermostat') (part.target_t as ShellyJson).value = Number(query.get('target_t'));
  else setOutput(part, query);
  return part;
}
