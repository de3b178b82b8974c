import { Shared } from '../../support/shared';
import { Responder } from './responder';
import type { Announced } from './service-records';
import { type MdnsSettings, settingsKey } from './transport';

export interface AnnounceOptions extends MdnsSettings {
  readonly warn: (text: string) => void;
}

export interface Announcement {
  /** Sends the goodbye packet (RFC 6762, 10.1). Never rejects. */
  stop(): Promise<void>;
}

const responders = new Shared<Responder>();

/** Announces a Thing or directory by DNS-SD, and answers for it until stopped. */
export function announce(service: Announced, options: AnnounceOptions): Announcement {
  const lease = responders.lease(settingsKey(options), () => new Responder(options));
  const withdraw = lease.value.add(service, options.warn);
  let stopped: Promise<void> | undefined;
  return { stop: () => (stopped ??= withdraw().finally(() => lease.release())) };
}
