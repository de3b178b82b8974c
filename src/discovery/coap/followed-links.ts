import { limits } from '../../limits';
import { Explorer } from '../explorer';
import { intervals } from '../intervals';
import type { Lead } from '../leads';
import type { Readiness } from '../readiness';
import { type Scope, ScopedSink } from '../scoped-sink';
import type { SourceContext } from '../source';

interface Followed {
  readonly explorer: Explorer;
  readonly sinks: readonly ScopedSink[];
}

/** Keeps a sink in step with the TDs that a changing list of links leads to. */
export class FollowedLinks {
  private readonly followed = new Map<string, Followed>();

  /** `contextFor` says with which rights a link is followed. */
  constructor(
    private readonly contextFor: (url: string) => SourceContext,
    private readonly readiness: Readiness,
    private readonly amend?: Scope['amend'],
  ) {}

  /** New links are read at the pace of announcements, since each takes a socket. */
  update(leads: readonly Lead[]): void {
    const wanted = new Map(leads.map((lead) => [lead.urls.join(' '), lead]));
    for (const [url, { explorer, sinks }] of this.followed) {
      if (wanted.has(url)) continue;
      explorer.stop();
      for (const sink of sinks) sink.clear();
      this.followed.delete(url);
    }
    let started = 0;
    for (const [url, lead] of wanted) {
      if (!this.followed.has(url)) this.follow(url, lead, (started++ * 1000) / limits.announcementsPerSecond);
    }
  }

  stop(): void {
    for (const { explorer } of this.followed.values()) explorer.stop();
  }

  private follow(url: string, lead: Lead, delay: number): void {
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
    const explorer = new Explorer({ ...context, sink }, lead, intervals.url, delay);
    this.followed.set(url, { explorer, sinks: [sink, failure] });
  }
}
