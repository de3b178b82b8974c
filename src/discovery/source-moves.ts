// Follows the device of a source to the address at which it announces itself.
import { isIP } from 'node:net';
import { tryParseAddress } from '../support/address';
import type { JsonObject } from '../support/json';
import type { AnnouncedDevices } from './announced-devices';
import { deviceKind, type RecognisedDevice } from './device-kinds';
import type { DeviceSource, LockedDevice, SourceState } from './source';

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
  readonly users: Iterable<SourceUser>;
}

/** A host name leads to the new address by itself. Another scheme could send credentials without TLS. */
export function isMove(from: string, to: string): boolean {
  const [old, announced] = [from, to].map((url) => tryParseAddress(url.replace(/^ws(s?):/i, 'http$1:')));
  if (!old || !announced || !isIP(old.host) || old.scheme !== announced.scheme) return false;
  return old.host !== announced.host || old.port !== announced.port;
}

/** Where one source's device is. It outlives the source during a deploy. */
export class SourceLocation {
  /** The address that waits for the user, since the credentials would go to whoever announced it. */
  waiting: string | undefined;
  /** The `tw:peer` of its device. */
  peer: JsonObject | undefined;

  constructor(
    private readonly kind: string,
    /** The address in use. */
    public url: string,
    /** As in `tw:device`. It is the first that was seen, since another may get the address later. */
    public device: string | undefined,
  ) {}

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
  review(devices: AnnouncedDevices, { state, source, hasCredentials, trustMoves, users }: MoveFacts): void {
    const isHere = ({ kind, url }: RecognisedDevice): boolean => kind === this.kind && url === this.url;
    const named = (): string | undefined => [...users].find(({ device }) => device !== undefined)?.device;
    if (state.state === 'ready') this.device ??= source?.device ?? devices.find(isHere)?.device;
    if (state.state === 'failed') this.device ??= named();
    const known = [source, ...users].find((each) => each?.peer && each.device === this.device);
    this.peer = known?.peer ?? this.peer;
    this.waiting = undefined;
    const isAway = state.state === 'failed' || source?.isAsleep || (source?.device ?? this.device) !== this.device;
    // Without credentials, the announcement gives the Things by itself.
    if (!isAway || !hasCredentials || this.device === undefined) return;
    const announced = devices.find(({ kind, device }) => kind === this.kind && device === this.device);
    if (!announced || !isMove(this.url, announced.url)) return;
    const isTrusted = trustMoves || [...users].some((user) => user.trustMoves);
    if (isTrusted || deviceKind(this.kind)?.provesIdentity(this.peer)) this.url = announced.url;
    else this.waiting = announced.url;
  }
}
