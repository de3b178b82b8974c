// Keeps up with the announcements of a Thing's device, for devices that give no TD without credentials.
import { deviceKind } from '../../discovery/device-kinds';
import type { Discovery } from '../../discovery/discovery';
import { isMove } from '../../discovery/source-moves';
import { authorityOf, parseAddress } from '../../support/address';
import { asText, type JsonObject } from '../../support/json';
import { deviceOf, peerOf } from '../../td/device-terms';

export interface WatchedThing {
  readonly document: JsonObject;
  /** The id of its source. */
  readonly source: string | undefined;
  readonly trustMoves: boolean;
}

export interface DeviceListener {
  /** The device has announced itself, which it does after a restart. */
  announced(): void;
  /** Its source has followed the device, or waits for the user to accept the address in `waiting`. */
  sourceChanged(hasMoved: boolean, waiting: string | undefined): void;
}

/** Returns the function that stops it. */
export function watchDevice(
  discovery: Discovery,
  { document, source, trustMoves }: WatchedThing,
  listener: DeviceListener,
): () => void {
  const device = deviceOf(document);
  const stops = device === undefined ? [] : [discovery.devices.watch(() => listener.announced(), device)];
  if (source !== undefined) {
    let { url } = discovery.sourceOf(source) ?? {};
    const changed = (): void => {
      const report = discovery.sourceOf(source);
      if (!report || !deviceKind(report.kind)) return;
      listener.sourceChanged(report.url !== url, report.moved);
      ({ url } = report);
    };
    stops.push(discovery.useSource(source, { device, peer: peerOf(document), trustMoves }, changed));
    changed();
  }
  return () => stops.forEach((stop) => stop());
}

export interface AnnouncedMove {
  /** The TD with its `base` at the new address. */
  readonly document: JsonObject;
  /** An impostor would learn nothing of the credentials. */
  readonly isSafe: boolean;
}

export function announcedMoveOf(
  discovery: Discovery,
  document: JsonObject,
  isOffline: boolean,
): AnnouncedMove | undefined {
  const [device, base] = [deviceOf(document), asText(document.base)];
  if (device === undefined || base === undefined) return undefined;
  // A device with a cable and Wi-Fi is announced at two addresses.
  const { devices } = discovery;
  if (!isOffline && devices.find((each) => each.device === device && !isMove(base, each.url))) return undefined;
  const announced = devices.find((each) => each.device === device);
  if (!announced || !isMove(base, announced.url)) return undefined;
  const authority = authorityOf(parseAddress(announced.url));
  return {
    document: { ...document, base: base.replace(/(?<=:\/\/)[^/?#]*/, () => authority) },
    isSafe: deviceKind(announced.kind)?.provesIdentity(peerOf(document)) === true,
  };
}
