// Which discovered Things are in the palette.
import type { NodeAPI } from 'node-red';
import { affordancesOf, offersOf } from '../../src/consumer/offers';
import type { KnownThing, KnownThings } from '../../src/discovery/known-thing';
import { WotError } from '../../src/errors';
import { toArray } from '../../src/support/json';
import { categoryOf, deviceFactsOf } from './device-terms';
import { groupByDevice } from './duplicates';
import { mapInSlices, thingOf } from './known-things';
import type { AdminRequest } from './route';
import type { DeviceSighting, PaletteSelection } from './view-model';

const SETTING = 'wotPalette';
/** With 1,000 entries the editor's quick-add takes seconds. */
const CAPACITY = 300;
/** Every editor loads the TDs of the Things in its palette, so a large TD counts as several entries. */
const BYTES_PER_ENTRY = 16_384;
/** How many Things may be skipped, as too large or without operations, before the palette counts as full. */
const MOST_PASSED = 200;
/** Things come and go for years, so the oldest choices are forgotten. */
const MOST_CHOICES = 5000;

const entryCounts = new WeakMap<KnownThing, number>();

function entriesOf(known: KnownThing): number {
  if (!entryCounts.has(known)) {
    const thing = thingOf(known);
    const offers =
      thing && affordancesOf(thing).flatMap((each) => (categoryOf(thing, each) ? [] : offersOf(thing, each)));
    const entries = offers?.length ?? 0;
    entryCounts.set(known, entries && Math.max(entries, JSON.stringify(known.document).length / BYTES_PER_ENTRY));
  }
  return entryCounts.get(known) ?? 0;
}

function sightingOf({ id, sources, document }: KnownThing): DeviceSighting {
  return { ...deviceFactsOf(document), id, sources };
}

function choicesIn(RED: NodeAPI): Map<string, boolean> {
  const saved = toArray(RED.settings.available() ? RED.settings.get(SETTING) : undefined);
  return new Map(saved.filter((choice) => Array.isArray(choice)) as [string, boolean][]);
}

export async function paletteSelection(RED: NodeAPI, things: KnownThings): Promise<PaletteSelection> {
  const choices = choicesIn(RED);
  const chosen = [...choices].flatMap(([id, shown]) => (shown ? (things.get(id) ?? []) : []));
  const ids = chosen.map(({ id }) => id);
  let room = (await mapInSlices(chosen, entriesOf)).reduce((left, entries) => left - entries, CAPACITY);
  let passed = 0;
  const sightings = await mapInSlices([...things.all()], sightingOf);
  const groups = groupByDevice(sightings);
  function* candidates(): Generator<KnownThing> {
    // A large hub must not crowd out the devices that were found directly.
    for (const sighting of [...sightings.filter(({ via }) => !via), ...sightings.filter(({ via }) => via)]) {
      if (room <= 0 || passed >= MOST_PASSED) return;
      const known = things.get(sighting.id);
      if (known && !choices.has(known.id) && (groups.get(sighting)?.[0] ?? sighting) === sighting) yield known;
    }
  }
  await mapInSlices(candidates(), (known) => {
    const entries = entriesOf(known);
    if (entries === 0 || entries > room) return void passed++;
    ids.push(known.id);
    room -= entries;
  });
  const selected = new Set(ids);
  const twins = [...groups].flatMap(([each, group]) =>
    !selected.has(each.id) && group.some(({ id }) => selected.has(id)) ? each : [],
  );
  return { ids, twins, choices: [...choices], capacity: CAPACITY };
}

export async function chooseForPalette(RED: NodeAPI, { body: { id, shown } }: AdminRequest): Promise<void> {
  if (typeof id !== 'string' || typeof shown !== 'boolean') {
    throw new WotError('invalid-input', 'a choice needs the id of a Thing, and shown as true or false');
  }
  const choices = choicesIn(RED);
  choices.delete(id);
  choices.set(id, shown);
  await RED.settings.set(SETTING, [...choices].slice(-MOST_CHOICES));
}
