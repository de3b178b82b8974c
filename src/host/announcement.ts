import { announce } from '../discovery/mdns/announce';
import { isUnspecified } from '../discovery/subnet';
import { thingPath } from './description';
import type { Service, ServiceContext } from './service';

export interface AnnouncementSettings {
  readonly interface?: string | undefined;
  readonly port?: number | undefined;
  readonly warn: (text: string) => void;
}

/** Announces the TD's address by mDNS, as `_wot._tcp`. */
export function startAnnouncing({ publication, listener }: ServiceContext, settings: AnnouncementSettings): Service {
  const { thing } = publication;
  const txt = { td: listener.mount + thingPath(thing), type: 'Thing', scheme: listener.scheme };
  // A server that listens on one address, such as loopback, is of no use to the other networks.
  const only = isUnspecified(listener.address) ? undefined : listener.address;
  return announce(
    { name: thing.identity.title, protocol: 'tcp', port: listener.port, txt },
    { ...settings, interface: settings.interface ?? only },
  );
}
