import { isDeepStrictEqual } from 'node:util';
import { isOutage, toWotError, WotError } from '../../errors';
import type { JsonObject } from '../../support/json';
import { declaredIdOf } from '../../td/identity';
import { parseDocument } from '../../td/text';
import { intervals } from '../intervals';
import { type CrawlLink, linkTargets } from '../crawl-items';
import { encodeLabel, hasType, isDescription, type ListEntry, ownUrlOf, urlWithin } from '../listing';
import { Pacer } from '../pacer';
import type { SourceReader } from '../reader';
import { Repeater } from '../repeat';
import type { SourceSink } from '../source';
import { below } from '../urls';
import type { DirectoryAddress } from './address';
import { DirectoryEvents } from './events';
import { timeLeft } from './expiry';
import { Pages } from './pages';

/** How long the first listing waits for the event stream, which some servers open only with its first event. */
const EVENTS_WAIT = 500;
/** More changes than this are read by one listing, and not one by one. */
const MOST_RETRIEVED = 100;
/** A large directory is read less often: at most once in this many ms for each TD. */
const POLL_PAUSE_PER_THING = 10;
/** Registrations that run out one after another are handled together: the more TDs, the longer the pause. */
const SHORTEST_PAUSE = 100;

/**
 * Keeps a sink in step with one directory. An event only says which TD to read again, and events wait while a listing
 * is under way, so that neither can undo the other.
 */
export class Directory {
  private readonly pages: Pages;
  private readonly events: DirectoryEvents;
  private readonly repeater = new Repeater(
    () => this.synchronise(),
    (error) => this.failed(error),
  );
  /** By id: whether the event was a deletion. */
  private readonly changes = new Map<string, boolean>();
  private readonly expiries = new Map<string, number>();
  /** Still listed by the directory, and perhaps about to be renewed. */
  private readonly expired = new Set<string>();
  private readonly links = new Map<string, CrawlLink[]>();
  private readonly labels = new Set<string>();
  /** What the last listing lacked, if it was doubtful. */
  private missed: ReadonlySet<string> | undefined;
  private listingDue = 0;
  private ready = false;

  constructor(
    private readonly address: DirectoryAddress,
    private readonly reader: SourceReader,
    private readonly sink: SourceSink,
    private readonly linksChanged: () => void,
  ) {
    this.pages = new Pages(address.things, reader);
    this.repeater.runWithin(EVENTS_WAIT);
    this.events = new DirectoryEvents(address.events, reader, {
      interrupted: () => this.relist(),
      changed: (id, deleted) => {
        if (id === undefined || this.changes.size > MOST_RETRIEVED) return this.relist();
        this.changes.set(id, deleted);
        this.repeater.runWithin();
      },
    });
  }

  /** Where its ThingLinks point. */
  linked(): CrawlLink[] {
    return [...this.links.values()].flat();
  }

  stop(): void {
    this.repeater.stop();
    this.events.stop();
    this.reader.close();
  }

  private relist(): void {
    this.listingDue = 0;
    this.repeater.runWithin();
  }

  private failed(error: WotError): void {
    this.listingDue = 0;
    this.ready = false;
    const advice = 'no directory lists its TDs there; for any other kind of address, use a source of kind url';
    const told = error.details.absent ? new WotError(error.code, `${error.message}: ${advice}`, error.details) : error;
    this.sink.state({ state: 'failed', error: told });
  }

  private async synchronise(): Promise<number> {
    // A renewal need not cause an event, so a registration that has run out is read again before it is dropped.
    for (const [id, expiry] of this.expiries) if (expiry <= performance.now()) this.changes.set(id, false);
    const listing = performance.now() >= this.listingDue || this.changes.size > MOST_RETRIEVED;
    if (listing || !(await this.applyChanges())) await this.list();
    this.reader.checkOpen();
    this.ready = true;
    this.sink.state({ state: 'ready' });
    let due = this.listingDue;
    for (const expiry of this.expiries.values()) due = Math.min(due, expiry);
    return Math.max(due - performance.now(), SHORTEST_PAUSE + this.labels.size);
  }

  private async list(): Promise<void> {
    this.changes.clear();
    this.listingDue = Infinity;
    const start = performance.now();
    const { labels, pages, shifted } = await this.pages.read({
      entry: (entry, date) => this.take(entry, date),
      progress: (total) => void (this.ready || this.sink.state({ state: 'listing', total })),
    });
    // A deletion moves every later entry forward, so one may have slipped between two pages.
    const missing = [...this.labels].filter((label) => !labels.has(label));
    const deletion = this.events.live ? [...this.changes.values()].includes(true) : missing.length > 0;
    const doubtful = shifted || (pages > 1 && (this.listingDue === 0 || deletion));
    const again = doubtful && !this.missed;
    await this.dropMissing(missing, doubtful);
    // A slow directory gets as much rest as the listing took.
    const poll = Math.max(intervals.poll, labels.size * POLL_PAUSE_PER_THING, performance.now() - start);
    const pause = this.events.live && !doubtful ? Math.max(intervals.safetyNet, poll) : poll;
    this.listingDue = Math.min(this.listingDue, performance.now() + (again ? 0 : pause));
  }

  /** After a doubtful listing, only what the one before it lacked too is dropped. */
  private async dropMissing(missing: readonly string[], doubtful: boolean): Promise<void> {
    const gone = doubtful ? missing.filter((label) => this.missed?.has(label)) : missing;
    this.missed = doubtful ? new Set(missing) : undefined;
    const pacer = new Pacer();
    for (const label of gone) {
      if (pacer.due) await pacer.rest();
      this.reader.checkOpen();
      this.drop(label);
    }
  }

  /** False where only a listing can tell, since retrieval by id is optional. */
  private async applyChanges(): Promise<boolean> {
    const changes = [...this.changes];
    this.changes.clear();
    for (const [id, deleted] of changes) {
      if (deleted) {
        this.drop(id);
        continue;
      }
      try {
        const { body, contentType, date } = await this.reader.get(
          below(this.address.things, encodeLabel(id)),
          'tdSize',
        );
        const value = parseDocument(body ?? '', contentType);
        if (!isDescription(value) || declaredIdOf(value) !== id) return false;
        this.reader.checkOpen();
        this.take({ label: id, value }, date);
      } catch (error) {
        if (isOutage(toWotError(error, 'invalid-td'))) throw error;
        return false;
      }
    }
    return true;
  }

  private take({ label, value }: ListEntry, date: string | undefined): void {
    const left = timeLeft(value, date);
    if (left !== undefined && left <= 0) return this.expire(label);
    this.labels.add(label);
    this.expired.delete(label);
    if (left === undefined) this.expiries.delete(label);
    else this.expiries.set(label, performance.now() + left);
    const usable = isDescription(value);
    const links = usable ? this.targetsOf(value, label) : undefined;
    this.setLinks(label, links);
    if (usable && !links) return this.sink.found(label, { document: value, url: this.urlOf(value, label) });
    this.sink.lost(label);
    if (links) return;
    const error = value instanceof WotError ? value : new WotError('invalid-td', 'this is not a Thing Description');
    this.sink.refused(label, error);
  }

  /** Undefined for an ordinary Thing. */
  private targetsOf(document: JsonObject, label: string): CrawlLink[] | undefined {
    return hasType(document, 'ThingLink') ? linkTargets(document, this.urlOf(document, label)) : undefined;
  }

  private urlOf(document: JsonObject, label: string): string {
    const { things } = this.address;
    const hasId = declaredIdOf(document) !== undefined;
    return ownUrlOf(document, things) ?? (hasId ? below(things, encodeLabel(label)) : urlWithin(things, label));
  }

  /** The reason is shown, since a wrong clock at the device or the directory makes every Thing vanish this way. */
  private expire(label: string): void {
    if (!this.expired.has(label)) this.drop(label);
    this.labels.add(label);
    this.expired.add(label);
    const text = "its registration has run out; if the device does renew it, check its clock and the directory's";
    this.sink.refused(label, new WotError('unreachable', text));
  }

  private drop(label: string): void {
    this.labels.delete(label);
    this.expired.delete(label);
    this.expiries.delete(label);
    this.setLinks(label, undefined);
    this.sink.lost(label);
  }

  private setLinks(label: string, links: CrawlLink[] | undefined): void {
    if (isDeepStrictEqual(this.links.get(label), links)) return;
    if (links) this.links.set(label, links);
    else this.links.delete(label);
    this.linksChanged();
  }
}
