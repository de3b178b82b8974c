import { type Address, originOf, tryParseAddress } from '../../support/address';
import { intervals } from '../intervals';
import type { CrawlLink } from '../crawl-items';
import { SourceReader } from '../reader';
import { Readiness } from '../readiness';
import { Repeater } from '../repeat';
import type { Source, SourceContext } from '../source';
import { crawlLinksOf, noneIfAbsent, readLinks } from './core-links';
import { FollowedLinks } from './followed-links';

/** Lists what one host or Resource Directory links to. Its Things are kept while the list cannot be read. */
export function startHost(context: SourceContext, address: Address): Source {
  const origin = originOf(address);
  const reader = new SourceReader(context, origin);
  // A device may list its links over coap and serve its TD over coaps. DTLS never sends the key, so it is safe to use.
  const isOwnCoaps = (url: string): boolean => url.startsWith('coaps:') && tryParseAddress(url)?.host === address.host;
  const readiness = new Readiness(context.sink);
  const followed = new FollowedLinks((url) => ({ ...context, url: isOwnCoaps(url) ? url : origin }), readiness);

  async function list(): Promise<CrawlLink[]> {
    const given = address.path.length > 1 ? origin + address.path + address.query : undefined;
    // The registration path of a Resource Directory lists nothing, but the directory says where to look.
    const links = given ? await readLinks(reader, given).catch(noneIfAbsent) : [];
    if (links.length > 0) return crawlLinksOf(links, reader);
    const query = given ? '' : address.query;
    const wellKnown = await readLinks(reader, `${origin}/.well-known/core${query}`).catch((error: unknown) => {
      noneIfAbsent(error);
      return undefined;
    });
    return wellKnown ? crawlLinksOf(wellKnown, reader) : [{ urls: [`${origin}/.well-known/wot`] }];
  }

  const repeater = new Repeater(
    async () => {
      const links = await list();
      reader.checkOpen();
      followed.update(links);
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
