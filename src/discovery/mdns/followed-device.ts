import { isIP } from 'node:net';
import type { ServiceAnnouncement } from '../../api/device/kind';
import { WotError } from '../../errors';
import { startTimeout } from '../../net/deadline';
import { pinChanges } from '../../support/pin-changes';
import type { AnnouncedDevices } from '../announced-devices';
import type { RecognisedDevice, RegisteredDeviceKind } from '../device-kinds';
import { intervals } from '../intervals';
import { ScopedSink } from '../scoped-sink';
import type { DeviceSource, SourceState } from '../source';
import { subnetGuard } from '../subnet';
import type { ResponseKind, ServiceInstance } from './browser';
import { type FollowContext, RECORD_WAIT } from './followed';
import { senderOf } from './srv-target';

export interface DeviceFollowContext extends FollowContext {
  readonly devices: AnnouncedDevices;
  /** Every followed device. */
  all(): Iterable<FollowedDevice>;
}

export function announcementOf({ name, type, host, port, txt = new Map() }: ServiceInstance): ServiceAnnouncement {
  const service = type.replace(/\.local$/, '');
  return { service, name: name.replace(/\.$/, '').slice(0, -type.length - 1), host, port, txt };
}

/** The device that the records describe, if it is of this kind. */
export function matchService(
  kind: RegisteredDeviceKind,
  service: ServiceInstance,
  address = service.host,
): RecognisedDevice | undefined {
  return kind.match(announcementOf(service), address);
}

/** One announced device of a known make, under however many names: described, or else listed as locked. */
export class FollowedDevice {
  /** By the browser's key, the latest last. */
  readonly services = new Map<string, ServiceInstance>();
  private readonly sink: ScopedSink;
  private readonly failure: ScopedSink;
  private readonly endHold: () => void;
  private source: DeviceSource | undefined;
  private recognised: RecognisedDevice | undefined;
  private address: string | undefined;
  private cancelWait: (() => void) | undefined;
  private stopAwaitingTrust: (() => void) | undefined;
  private hasWaited = false;
  private isAnnounced = false;
  private isAnswering = false;
  private showsProgress = false;

  constructor(
    private readonly key: string,
    private readonly kind: RegisteredDeviceKind,
    readonly host: string,
    private readonly context: DeviceFollowContext,
  ) {
    this.endHold = context.readiness.hold();
    this.failure = new ScopedSink(context.sink, key, { state: () => {} });
    this.sink = new ScopedSink(context.sink, key, {
      amend: (discovered) => {
        this.isAnswering = !discovered.asleep;
        return { ...discovered, byMulticast: true, needsEveryKind: true };
      },
      state: (state) => this.noteState(state),
      progress: (text) => this.showProgress(text),
    });
  }

  /** Anyone's query makes a device answer, which is a reason to contact it only if it was away. */
  heard(kind: ResponseKind): void {
    const isBack = this.source !== undefined && !this.isAnswering;
    this.isAnnounced ||= kind === 'announcement' || isBack;
    if (this.isAnnounced || !this.recognised) this.update();
  }

  update(delay = Math.max(this.context.nextSlot() - performance.now(), 0)): void {
    this.cancelWait ??= startTimeout(delay, () => this.follow());
  }

  /** Its records have expired. True if it stays listed, since it only sleeps. */
  fallAsleep(): boolean {
    if (this.source?.sleeps) this.source.markAsleep();
    return this.source?.sleeps === true;
  }

  stop(): void {
    this.cancelWait?.();
    this.stopAwaitingTrust?.();
    this.endHold();
    this.source?.stop();
    this.showProgress(undefined);
    this.context.devices.remove(this.key);
  }

  clear(): void {
    this.sink.clear();
    this.failure.clear();
  }

  private follow(): void {
    this.cancelWait = undefined;
    const { resolver, devices } = this.context;
    const services = [...this.services.values()].reverse();
    const [latest] = services;
    if (!latest) return this.endHold();
    const { host, origin } = latest;
    const permits = subnetGuard(origin.sender.address, origin.link);
    const addresses = this.addressesOf(latest);
    // A device with several addresses stays at the one where it answers.
    const address = addresses.find((each) => this.isAnswering && each === this.address) ?? addresses.find(permits);
    const matches = services.flatMap((service) => (address && matchService(this.kind, service, address)) || []);
    const found = matches.find(({ device }) => device !== undefined) ?? matches[0];
    if ((found?.device === undefined || services.every(({ txt }) => !txt)) && !this.hasWaited) {
      this.hasWaited = true;
      if (address === undefined) resolver.ask(host);
      return this.update(RECORD_WAIT);
    }
    if (!found) return this.endHold();
    // A device may announce a second host name, with fewer facts. The one that names the device is followed.
    const twin = [...this.context.all()].find((other) => other !== this && other.recognised?.url === found.url);
    if (twin?.kind === this.kind && found.device === undefined) return this.withdraw();
    if (twin?.kind === this.kind && twin.recognised?.device === undefined) twin.withdraw();
    const isSame = found.url === this.recognised?.url && found.isLocked === this.recognised.isLocked;
    if (isSame && !this.isAnnounced) return;
    this.isAnnounced = false;
    this.recognised = found;
    this.address = address;
    if (isSame && this.source) this.source.describeSoon();
    else this.restart(found, permits);
    devices.add(this.key, { ...found, device: found.device ?? this.source?.device });
  }

  /** A host whose name has been asked for in vain is taken to be the sender. */
  private addressesOf({ host, origin }: ServiceInstance): string[] {
    if (isIP(host)) return [host];
    const announced = this.context.resolver.addressesOf(host, origin.link).map(({ address }) => address);
    if (announced.length > 0 || !this.hasWaited) return announced;
    return [senderOf(origin), ...(this.address === undefined ? [] : [this.address])];
  }

  /** Until its next answer or announcement. */
  private withdraw(): void {
    this.stop();
    this.clear();
    this.cancelWait = this.source = this.recognised = undefined;
  }

  private restart({ url, device, isLocked }: RecognisedDevice, permits: (address: string) => boolean): void {
    const { resolver, trace } = this.context;
    this.stopAwaitingTrust?.();
    this.source?.stop();
    this.source = undefined;
    if (isLocked) return this.lock(new WotError('unauthorized', 'it is locked'));
    if (trace?.enabled) trace.log('state', `follows the announcement of ${this.host} to ${url}`);
    const { emptyKeyring } = require('../../security/keyring') as typeof import('../../security/keyring');
    const network = { lookup: resolver.lookup, permits, trace };
    this.source = this.kind.start(
      { url, keyring: emptyKeyring, network, sink: this.sink, expected: () => ({ device }) },
      intervals.safetyNet,
    );
  }

  /** The mDNS source shows that of the device which reported last. */
  private showProgress(text: string | undefined): void {
    if (text === undefined && !this.showsProgress) return;
    this.showsProgress = text !== undefined;
    this.context.sink.progress?.(text && `${this.recognised?.title}: ${text}`);
  }

  private noteState(state: SourceState): void {
    if (state.state === 'listing') return;
    this.showProgress(undefined);
    this.endHold();
    if (state.state === 'ready') return this.failure.clear();
    this.isAnswering = false;
    if (state.error.code === 'unauthorized') return this.lock(state.error);
    this.failure.refused('announcement', state.error, this.recognised?.url);
    this.update();
  }

  /** Without credentials there is no point in asking again before its next announcement. */
  private lock(error: WotError): void {
    const { isLocked: _, device = this.source?.device, ...locked } = this.recognised!;
    this.source?.stop();
    this.source = undefined;
    this.sink.clear();
    this.failure.refused('announcement', error, locked.url, { ...locked, device });
    if (error.details.untrustedServer) this.stopAwaitingTrust = pinChanges.add(() => this.heard('announcement'));
    this.endHold();
  }
}
