// What a controller says of itself, on `/json` and on its WebSocket (serializeState and serializeInfo in json.cpp).
import { asText, getMember, isObject, type JsonObject, macOf, numberAt, toArray } from '../../index';

export interface WledSegment {
  readonly id: number;
  readonly name: string | undefined;
  readonly hasColor: boolean;
  readonly hasWhite: boolean;
  readonly hasTemperature: boolean;
  readonly state: JsonObject;
}

export interface WledStatus {
  readonly mac: string;
  readonly name: string;
  readonly state: JsonObject;
  readonly info: JsonObject;
  readonly segments: readonly WledSegment[];
}

/** SEG_CAPABILITY_* in const.h. */
const [RGB, WHITE, TEMPERATURE] = [1, 2, 4];

function segmentsOf(state: JsonObject, { leds }: JsonObject): WledSegment[] {
  const ofAll = numberAt(leds, 'lc') ?? (getMember(leds, 'rgbw') ? RGB | WHITE : RGB);
  return toArray(state.seg).flatMap((segment, place) => {
    if (!isObject(segment)) return [];
    // `seglc` goes by place and not by id, since a deleted segment leaves a gap in the ids.
    const abilities = numberAt(segment, 'lc') ?? numberAt(leds, `seglc.${place}`) ?? ofAll;
    return {
      id: numberAt(segment, 'id') ?? place,
      name: asText(segment.n) || undefined,
      hasColor: (abilities & RGB) > 0,
      hasWhite: (abilities & WHITE) > 0,
      hasTemperature: (abilities & TEMPERATURE) > 0,
      state: segment,
    };
  });
}

/** Undefined for what is not from a WLED. Forks have another `brand`, so it goes by the shape. */
export function statusOf(reply: unknown): WledStatus | undefined {
  const [state, info] = [getMember(reply, 'state'), getMember(reply, 'info')];
  if (!isObject(state) || !isObject(info) || !isObject(info.leds)) return undefined;
  const mac = macOf(info.mac);
  if (!mac) return undefined;
  return { mac, name: asText(info.name) || 'WLED', state, info, segments: segmentsOf(state, info) };
}

export function mainSegmentOf({ state, segments }: WledStatus): WledSegment | undefined {
  return segments.find(({ id }) => id === state.mainseg) ?? segments[0];
}

export function hasRestarted(before: WledStatus, now: WledStatus): boolean {
  return (numberAt(now.info, 'uptime') ?? 0) < (numberAt(before.info, 'uptime') ?? 0);
}
