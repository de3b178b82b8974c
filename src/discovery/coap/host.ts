import { type Address, originOf, tryParseAddress } from '../../support/address';
import { intervals } from '../intervals';
import type { CrawlLink } from '../crawl-items';
import { SourceReader } from '../reader';
import { Readiness } from '../readiness';
import { Repeater } from '../repeat';
import type { Source, SourceContext } from '../source';
import { leadsOf, noneIfAbsent, readLinks } from './core-links';
import { FollowedLinks } from './followed-links';

/** Lists what one host or Resource Directory links to. Its Things outlast an outage of the list. */
export function startHost(context: SourceContext, address: Address): Source {
  const origin = originOf(address);
  const reader = new SourceReader(context, origin);
  // A device lists its links in the clear and serves its TD under the key, which never leaves this machine.
  const isOwnCoaps = (url: string): boolean => url.startsWith('coaps:') && tryParseAddress(url)?.host === address.host;
  const readiness = new Readiness(context.sink);
  const followed = new FollowedLinks((url) => ({ ...context, url: isOwnCoaps(url) ? url : origin }), readiness);

  async function list(): Promise<CrawlLink[]> {
    const given = address.path.length > 1 ? origin + address.path + address.query : undefined;
    // The registration path of a Resource Directory lists nothing, but the directory says where to look.
    const links = given ? await readLinks(reader, given).catch(noneIfAbsent) : [];
    if (links.length > 0) return leadsOf(links, reader);
    const query = given ? '' : address.query;
    const wellKnown = await readLinks(reader, `${origin}/.well-known/core${query}`).catch((error: unknown) => {
      noneIfAbsent(error);
      return undefined;
    });
    return wellKnown ? leadsOf(wellKnown, reader) : [{ urls: [`${origin}/.well-known/wot`] }];
  }

  const repeater = new Repeater(
    async () => {
      const leads = await list();
      reader.checkOpen();
      followed.update(leads);
      readiness.ready();
      return intervals.url;
    },
    (error) => readiness.failed(error),
  );
  repeater.runWithin();
  return {
    stop() {
      readiness.stop();
      repeater.stop();
      reader.close();
      followed.stop();
    },
  };
}
