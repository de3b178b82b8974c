import { createHash } from 'node:crypto';
import { announce, type Announcement } from '../discovery/mdns/announce';
import { isUnspecified } from '../discovery/subnet';
import { describe, thingPath } from './description';
import type { Service, ServiceContext } from './service';

export interface AnnouncementSettings {
  readonly interface?: string | undefined;
  readonly port?: number | undefined;
  readonly warn: (text: string) => void;
}

/** Announces the TD's address by mDNS, as `_wot._tcp`. */
export function startAnnouncing({ publication, listener }: ServiceContext, settings: AnnouncementSettings): Service {
  const { thing } = publication;
  // A server that listens on one address, such as loopback, is of no use to the other networks.
  const only = isUnspecified(listener.address) ? undefined : listener.address;
  const options = { ...settings, interface: settings.interface ?? only };
  const address = { td: listener.mount + thingPath(thing), type: 'Thing', scheme: listener.scheme };
  let current: { readonly revision: string; readonly announcement: Announcement } | undefined;

  // Clients read the TD again when a record changes, so the TXT record holds the TD's digest.
  const unwatch = thing.watchDescription(() => {
    const text = JSON.stringify(describe(publication, 'http://localhost/'));
    const revision = createHash('sha256').update(text).digest('hex').slice(0, 8);
    if (revision === current?.revision) return;
    void current?.announcement.stop();
    const txt = { ...address, rev: revision };
    const announcement = announce({ name: thing.identity.title, protocol: 'tcp', port: listener.port, txt }, options);
    current = { revision, announcement };
  });

  return {
    async stop() {
      unwatch();
      await current?.announcement.stop();
    },
  };
}
