import { limits } from '../../limits';
import { Crawler } from '../crawler';
import { intervals } from '../intervals';
import type { CrawlLink } from '../crawl-items';
import type { Readiness } from '../readiness';
import { type SinkScope, ScopedSink } from '../scoped-sink';
import type { SourceContext } from '../source';

interface FollowedLink {
  readonly crawler: Crawler;
  readonly sinks: readonly ScopedSink[];
}

/** Keeps a sink in step with the TDs that a changing list of links leads to. */
export class FollowedLinks {
  private readonly followed = new Map<string, FollowedLink>();

  /** `contextFor` gives the credentials and network with which a link is followed. */
  constructor(
    private readonly contextFor: (url: string) => SourceContext,
    private readonly readiness: Readiness,
    private readonly amend?: SinkScope['amend'],
  ) {}

  /** New links are read at the pace of announcements, since each takes a socket. */
  update(links: readonly CrawlLink[]): void {
    const wanted = new Map(links.map((link) => [link.urls.join(' '), link]));
    for (const [url, { crawler, sinks }] of this.followed) {
      if (wanted.has(url)) continue;
      crawler.stop();
      for (const sink of sinks) sink.clear();
      this.followed.delete(url);
    }
    let started = 0;
    for (const [url, link] of wanted) {
      if (!this.followed.has(url)) this.follow(url, link, (started++ * 1000) / limits.announcementsPerSecond);
    }
  }

  stop(): void {
    for (const { crawler } of this.followed.values()) crawler.stop();
  }

  private follow(url: string, link: CrawlLink, delay: number): void {
    const context = this.contextFor(url);
    const failure = new ScopedSink(context.sink, url, { state: () => {} });
    const endHold = this.readiness.hold();
    const sink = new ScopedSink(context.sink, url, {
      amend: this.amend,
      state: (state) => {
        if (state.state === 'failed') failure.refused('link', state.error, url);
        else failure.clear();
        if (state.state !== 'listing') endHold();
      },
    });
    const crawler = new Crawler({ ...context, sink }, link, intervals.url, delay);
    this.followed.set(url, { crawler, sinks: [sink, failure] });
  }
}
