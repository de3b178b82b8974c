// Announced devices whose companion package is not installed. They are listed for the user, and never contacted.
import { authorityOf } from '../../support/address';
import { companionBy, notInstalled } from '../../support/companions';
import { deviceKind } from '../device-kinds';
import type { SourceSink } from '../source';
import type { ServiceInstance } from './browser';
import { announcementOf } from './followed-device';

export class UnsupportedDevices {
  /** By the browser's key. */
  private readonly listed = new Set<string>();

  constructor(private readonly sink: SourceSink) {}

  heard(key: string, instance: ServiceInstance): void {
    const { service, name: title, host, port } = announcementOf(instance);
    const companion = companionBy('service', service);
    if (companion?.name === undefined || deviceKind(companion.name)) return this.gone(key);
    const url = `${companion.scheme}://${authorityOf({ host, port })}`;
    this.listed.add(key);
    this.sink.refused(key, notInstalled(companion), url, { kind: companion.name, url, title, device: undefined });
  }

  gone(key: string): void {
    if (this.listed.delete(key)) this.sink.lost(key);
  }

  has(key: string): boolean {
    return this.listed.has(key);
  }
}
