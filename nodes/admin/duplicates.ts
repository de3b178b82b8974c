// Tells which Things are one device that was found twice. The editor uses this too.
import type { DeviceSighting } from './view-model';

/** What can be used comes before what is locked, and the device itself before a hub. */
function rankOf({ isLocked, via, isInFlow }: DeviceSighting): number {
  if (isLocked) return 3;
  return via !== undefined ? 2 : isInFlow ? 0 : 1;
}

/** Independent of the order of discovery, so that the sidebar and the palette agree. */
function compare(a: DeviceSighting, b: DeviceSighting): number {
  return rankOf(a) - rankOf(b) || Number(a.id > b.id) - Number(a.id < b.id);
}

/** One source, or one hub, lists the parts of a device as Things of their own. Copies of one Thing stay apart too. */
function areSiblings(a: DeviceSighting, b: DeviceSighting): boolean {
  const hasSameServer = a.device !== undefined && a.device === b.device;
  return a.id === b.id || hasSameServer || a.sources.some((source) => b.sources.includes(source));
}

/** For each sighting that has identifiers, all those of its device. The first of them is the one to show. */
export function groupByDevice<Sighting extends DeviceSighting>(
  sightings: readonly Sighting[],
): Map<Sighting, Sighting[]> {
  const groups = new Map<Sighting, Sighting[]>();
  const byIdentifier = new Map<string, Sighting[]>();
  for (const sighting of sightings.filter(({ identifiers }) => identifiers?.length).sort(compare)) {
    const { identifiers = [] } = sighting;
    const candidates = identifiers.map((identifier) => byIdentifier.get(identifier));
    const group = candidates.find((others) => others?.every((other) => !areSiblings(sighting, other))) ?? [];
    group.push(sighting);
    groups.set(sighting, group);
    for (const identifier of identifiers) if (!byIdentifier.has(identifier)) byIdentifier.set(identifier, group);
  }
  return groups;
}
