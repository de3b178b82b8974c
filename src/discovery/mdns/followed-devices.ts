// Sorts announced services into devices, since one device may announce itself under several names and types.
import { startTimeout } from '../../net/deadline';
import { tryParseAddress } from '../../support/address';
import { deviceKinds } from '../device-kinds';
import { intervals } from '../intervals';
import type { ResponseKind, ServiceInstance } from './browser';
import { type DeviceFollowContext, FollowedDevice, matchService } from './followed-device';

export class FollowedDevices {
  /** By kind, host, port and path. */
  private readonly devices = new Map<string, FollowedDevice>();
  /** The key of each service's device. */
  private readonly owners = new Map<string, string>();
  private readonly leaving = new Set<() => void>();
  private created = 0;
  private readonly context: DeviceFollowContext;

  constructor(context: Omit<DeviceFollowContext, 'all'>) {
    this.context = { ...context, all: () => this.devices.values() };
  }

  heard(key: string, service: ServiceInstance, response: ResponseKind): void {
    const kind = deviceKinds().find((each) => matchService(each, service));
    const path = kind?.definition.path && tryParseAddress(matchService(kind, service)?.url ?? '')?.path;
    const owner = kind && `${kind.definition.name} ${service.host} ${service.port}${path ?? ''}`;
    if (owner !== this.owners.get(key)) this.leave(key, true);
    if (!kind || !owner) return;
    const device =
      this.devices.get(owner) ?? new FollowedDevice(`${owner} ${++this.created}`, kind, service.host, this.context);
    this.devices.set(owner, device);
    this.owners.set(key, owner);
    device.services.delete(key);
    device.services.set(key, service);
    device.heard(response);
  }

  gone(key: string): void {
    this.leave(key, false);
  }

  follows(key: string): boolean {
    return this.owners.has(key);
  }

  at(host: string): FollowedDevice[] {
    return [...this.devices.values()].filter((device) => device.host === host && device.services.size > 0);
  }

  stop(): void {
    for (const device of this.devices.values()) device.stop();
    for (const cancel of this.leaving) cancel();
  }

  private leave(key: string, hasMoved: boolean): void {
    const owner = this.owners.get(key) ?? '';
    const device = this.devices.get(owner);
    this.owners.delete(key);
    device?.services.delete(key);
    if (!device || device.services.size > 0 || (!hasMoved && device.fallAsleep())) return;
    this.devices.delete(owner);
    device.stop();
    if (!hasMoved) return device.clear();
    // Its Things stay until they have been found at the new address, so that they count as updated.
    const cancel = startTimeout(intervals.redeploy, () => {
      this.leaving.delete(cancel);
      device.clear();
    });
    this.leaving.add(cancel);
  }
}
