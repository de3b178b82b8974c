// Effects, palettes, presets and playlists have numbers on the wire, and names in a flow.
import { asText, getMember, isObject, type JsonObject, numberAt, toArray } from '../../index';

/** Placeholders, which keep the numbers of the effects after them. */
const RESERVED = /^(RSVD|-|)$/;
const LAST_PRESET = 250;
const LAST_PALETTE = 255;
const MOST_CUSTOM_PALETTES = 129;

export class NameList {
  readonly names: readonly string[];
  private readonly ids = new Map<string, number>();
  private readonly byId = new Map<unknown, string>();

  /** The first of equal names keeps it, and the others get their number in brackets. */
  constructor(entries: readonly (readonly [id: number, name: string])[] = []) {
    for (const [id, name] of entries.toReversed()) this.ids.set(name, id);
    for (const [id, given] of entries) {
      let name = given;
      while ((this.ids.get(name) ?? id) !== id) name += ` (${id})`;
      this.ids.set(name, id);
      this.byId.set(id, name);
    }
    this.names = [...new Set(this.byId.values())];
  }

  nameOf(id: unknown): string | undefined {
    return this.byId.get(id);
  }

  idOf(name: unknown): number | undefined {
    return this.ids.get(String(name));
  }
}

export interface LookNames {
  readonly effects: NameList;
  readonly palettes: NameList;
}

export interface PresetNames {
  readonly presets: NameList;
  readonly playlists: NameList;
}

export type WledNames = LookNames & PresetNames;

/** Some builds leave an effect's slider names behind an @. */
function numbered(list: unknown): [number, string][] {
  const names = toArray(list).map((name) => asText(name)?.split('@')[0]?.trim() ?? '');
  return [...names.entries()].filter(([, name]) => !RESERVED.test(name));
}

/** These are in no list, and count down: the user's own from 255, or from 200 where usermods have the top (const.h). */
function addedPalettes(info: JsonObject): [number, string][] {
  const first = info.umpalcount === undefined ? LAST_PALETTE : 200;
  const length = Math.min(numberAt(info, 'cpalcount') ?? 0, MOST_CUSTOM_PALETTES);
  return [
    ...Array.from({ length }, (_, index): [number, string] => [first - index, `Custom ${index}`]),
    ...numbered(info.umpalnames).map(([index, name]): [number, string] => [LAST_PALETTE - index, name]),
  ];
}

export function lookNamesOf(effects: unknown, palettes: unknown, info: JsonObject): LookNames {
  return {
    effects: new NameList(numbered(effects)),
    palettes: new NameList([...numbered(palettes), ...addedPalettes(info)]),
  };
}

/** From `/presets.json`, which holds playlists too, and an empty entry 0. */
export function presetNamesOf(file: JsonObject): PresetNames {
  const saved = Object.entries(file).filter(
    ([id, entry]) =>
      /^[1-9]\d*$/.test(id) && Number(id) <= LAST_PRESET && isObject(entry) && Object.keys(entry).length > 0,
  );
  const listOf = (kind: 'Preset' | 'Playlist'): NameList =>
    new NameList(
      saved
        .filter(([, entry]) => isObject(getMember(entry, 'playlist')) === (kind === 'Playlist'))
        .map(([id, entry]) => [Number(id), asText(getMember(entry, 'n'))?.trim() || `${kind} ${id}`]),
    );
  return { presets: listOf('Preset'), playlists: listOf('Playlist') };
}

export const NO_PRESETS = presetNamesOf({});
