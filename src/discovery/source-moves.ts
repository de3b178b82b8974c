// Follows the device of a source to the address at which it announces itself.
import { isIP } from 'node:net';
import { asHttpUrl, tryParseAddress } from '../support/address';
import type { JsonObject } from '../support/json';
import type { AnnouncedDevices } from './announced-devices';
import { deviceKind, type RecognisedDevice } from './device-kinds';
import type { DeviceSource, ExpectedDevice, LockedDevice, SourceState } from './source';

/** What a deployed Thing says about the source that it names. */
export interface SourceUser {
  /** Its TD's `tw:device` and `tw:peer`. */
  readonly device: string | undefined;
  readonly peer: JsonObject | undefined;
  readonly trustMoves: boolean;
}

export interface MoveFacts {
  readonly state: SourceState;
  readonly source: DeviceSource | undefined;
  readonly hasCredentials: boolean;
  readonly trustMoves: boolean;
}

/** A host name leads to the new address by itself. Another scheme could send credentials without TLS. */
export function isMove(from: string, to: string): boolean {
  const [old, announced] = [from, to].map((url) => tryParseAddress(asHttpUrl(url)));
  if (!old || !announced || !isIP(old.host) || old.scheme !== announced.scheme) return false;
  return old.host !== announced.host || old.port !== announced.port;
}

/** Where one source's device is. It outlives the source during a deploy. */
export class SourceLocation {
  /** The address in use. */
  url: string;
  /** The address that waits for the user, since the credentials would go to whoever announced it. */
  waiting: string | undefined;
  /** As in `tw:device`. It is the first that was seen, since another may get the address later. */
  private device: string | undefined;
  private peer: JsonObject | undefined;
  /** What an announcement has said is at the address. Some devices tell their id in no other way. */
  private announcedDevice: string | undefined;

  /** `namedDevice` is the source's own field, and `users` are the deployed Things that name the source. */
  constructor(
    private readonly kind: string,
    private readonly ownUrl: string,
    private readonly namedDevice: string | undefined,
    private readonly users: () => Iterable<SourceUser>,
  ) {
    this.url = ownUrl;
    this.device = namedDevice;
  }

  /** At its own address, a source takes whichever device is there, unless it or one of its Things says which. */
  expected(): ExpectedDevice {
    if (this.url !== this.ownUrl) return { device: this.device, peer: this.peer };
    const user = [...this.users()].find(({ device, peer }) => peer && device === (this.namedDevice ?? device));
    return { device: this.namedDevice ?? this.announcedDevice, peer: user?.peer };
  }

  covers({ kind, url, device }: LockedDevice): boolean {
    return kind === this.kind && (url === this.url || (device !== undefined && device === this.device));
  }

  /** Whether it is this source's device, which is then asked again: it has restarted, woken or moved. */
  noteAnnouncement(announced: RecognisedDevice, source: DeviceSource | undefined): boolean {
    this.device ??= source?.device;
    if (this.covers(announced)) source?.describeSoon();
    return this.covers(announced);
  }

  /** Changes `url` or `waiting`, if the device has moved. */
  review(devices: AnnouncedDevices, { state, source, hasCredentials, trustMoves }: MoveFacts): void {
    const users = [...this.users()];
    if (state.state === 'ready' && source) this.identify(devices, source);
    if (state.state === 'failed') this.device ??= users.find(({ device }) => device !== undefined)?.device;
    this.peer = [source, ...users].find((each) => each?.peer && each.device === this.device)?.peer ?? this.peer;
    this.waiting = undefined;
    const isAway = state.state === 'failed' || source?.isAsleep || (source?.device ?? this.device) !== this.device;
    // Without credentials, the announcement gives the Things by itself.
    if (!isAway || !hasCredentials || this.device === undefined) return;
    const announced = devices.find(({ kind, device }) => kind === this.kind && device === this.device);
    if (!announced || !isMove(this.url, announced.url)) return;
    const isTrusted = trustMoves || users.some((user) => user.trustMoves);
    if (isTrusted || deviceKind(this.kind)?.provesIdentity(this.peer)) this.url = announced.url;
    else this.waiting = announced.url;
  }

  private identify(devices: AnnouncedDevices, source: DeviceSource): void {
    if (source.device === undefined && this.announcedDevice === undefined) {
      this.announcedDevice = devices.find(({ kind, url }) => kind === this.kind && url === this.url)?.device;
      if (this.announcedDevice !== undefined) source.describeSoon();
    }
    this.device ??= source.device ?? this.announcedDevice;
  }
}
