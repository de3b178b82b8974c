// Reads a controller over HTTP (serveJson in json.cpp).
import { type BaseContext, type DeviceTransports, getMember, isObject, WotError } from '../../index';
import { type LookNames, lookNamesOf, NO_PRESETS, type PresetNames, presetNamesOf } from './names';
import { statusOf, type WledStatus } from './status';

type Http = Pick<DeviceTransports, 'requestJson'>;

export interface WledOverview {
  readonly status: WledStatus;
  readonly looks: LookNames;
}

const PRESETS_TIMEOUT = 3_000;

const isAbsent = (error: unknown): boolean => error instanceof WotError && error.details.absent === true;

export async function fetchOverview(http: Http, signal: AbortSignal): Promise<WledOverview> {
  const reply = await http.requestJson('/json', {}, signal);
  const status = statusOf(reply);
  if (!status) throw new WotError('invalid-output', 'what answers there is not a WLED; check the address');
  // A controller that is short of memory leaves these out.
  const listOf = async (member: string, path: string): Promise<unknown> =>
    getMember(reply, member) ?? (await unlessAbsent(http.requestJson(path, {}, signal)));
  const effects = await listOf('effects', '/json/eff');
  return { status, looks: lookNamesOf(effects, await listOf('palettes', '/json/pal'), status.info) };
}

/** A third of the size of the overview. */
export async function fetchStatus(http: Http, signal: AbortSignal): Promise<WledStatus | undefined> {
  return statusOf(await unlessAbsent(http.requestJson('/json/si', {}, signal)));
}

/** Undefined if the file cannot be read in time, or at all, as after a power cut while it was written. */
export async function fetchPresets(http: Http & Pick<BaseContext, 'withDeadline'>): Promise<PresetNames | undefined> {
  try {
    const file = await http.withDeadline(PRESETS_TIMEOUT, (signal) => http.requestJson('/presets.json', {}, signal));
    return isObject(file) ? presetNamesOf(file) : undefined;
  } catch (error) {
    return isAbsent(error) ? NO_PRESETS : undefined;
  }
}

function unlessAbsent(reply: Promise<unknown>): Promise<unknown> {
  return reply.catch((error: unknown) => {
    if (!isAbsent(error)) throw error;
  });
}
