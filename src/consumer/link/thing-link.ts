import { isDeepStrictEqual } from 'node:util';
import type { Discovery, SourceSettings } from '../../discovery/discovery';
import type { KnownThing } from '../../discovery/known-thing';
import { toWotError, WotError } from '../../errors';
import type { Abort } from '../../support/abort';
import { declaredIdOf } from '../../td/identity';
import { normalise } from '../../td/normalise';
import type { Thing } from '../../td/thing';
import { ConsumedThing } from '../consumed-thing';
import { originOfUrl } from '../origins';
import { abandoned } from '../queue';
import type { Access, ConsumerSettings } from '../settings';
import { accessTo, originsOf } from './addresses';
import { type Description, documentOf, type Loader, loaderFor, type Located, thingOf } from './describing';
import { Rereading } from './rereading';

export interface LinkSettings extends Description, Omit<ConsumerSettings, 'accessTo' | 'redact'> {
  /** Names the Thing until its TD is read. */
  readonly label: string;
  /** The id under which it was discovered, where that may differ from its TD's. */
  readonly thingId: string | undefined;
  readonly source: string | undefined;
  readonly trustMoves: boolean;
  readonly access: Access;
  /** Takes secrets that are not in the keyring out of a text. */
  readonly redact?: (text: string) => string;
}

/** Keeps one ConsumedThing on its newest TD: the stored one at first, then what its URL or discovery gives. */
export class ThingLink {
  readonly consumed: ConsumedThing;
  readonly load: Loader;
  /** Where the Thing was announced, while its credentials keep it from following. */
  moved: KnownThing | undefined;
  /** Its source says that it is not answering. */
  away = false;
  closed = false;
  private located: Located | undefined;
  private followedId: string | undefined;
  private stopFollowing: (() => void) | undefined;
  private readonly rereading = new Rereading(
    (abort) => this.read(abort),
    (error) => this.fail(error),
  );

  constructor(
    readonly settings: LinkSettings,
    private readonly discovery: Discovery,
  ) {
    const { access, label, redact = (text) => text } = settings;
    const source = (): SourceSettings | undefined =>
      settings.source === undefined ? undefined : discovery.sourceOf(settings.source);
    const consumerSettings: ConsumerSettings = {
      ...settings,
      accessTo: (url) => accessTo(url, access, source()),
      redact: (text) => redact(access.keyring.redact(source()?.keyring.redact(text) ?? text)),
    };
    this.consumed = new ConsumedThing(consumerSettings, label);
    this.load = loaderFor(settings.url, consumerSettings);
  }

  start(): void {
    const { td, url, thingId } = this.settings;
    try {
      const stored = td === undefined ? undefined : { document: documentOf(td), url };
      const thing = stored && thingOf(stored, this.settings, this.load);
      if (thing instanceof Promise)
        thing
          .then((made) => this.consumed.thing ?? this.adopt(stored!, made))
          .catch((error: unknown) => this.modelFailed(error));
      else if (thing) this.adopt(stored, thing);
      else if (url === undefined && thingId === undefined)
        throw new WotError('invalid-td', 'it has neither a Thing Description nor a URL');
    } catch (error) {
      this.fail(toWotError(error, 'invalid-td'));
    }
    if (url !== undefined) {
      this.consumed.health.onTrouble = () => this.rereading.request();
      this.rereading.request();
    }
    this.follow();
  }

  /** Waits for the first TD, for as long as a request may take. A Thing that was away is asked again at once. */
  described(signal: Abort): Promise<void> {
    const { consumed, settings } = this;
    return new Promise((resolve, reject) => {
      if (consumed.thing) return resolve();
      if (consumed.problem && (settings.url === undefined || consumed.problem.code === 'unsupported' || this.closed))
        throw consumed.problem;
      const settle = (error?: WotError): void => {
        clearTimeout(timer);
        stopListening();
        if (error) reject(error);
        else resolve();
      };
      const late = new WotError('timeout', `its Thing Description did not come within ${settings.timeout} ms`);
      const timer = setTimeout(() => settle(late), settings.timeout);
      const stopListening = consumed.onChange(() => (consumed.thing ?? consumed.problem) && settle(consumed.problem));
      signal.onAbort = settle;
      if (consumed.problem) this.rereading.request(true);
    });
  }

  /** The user's word that the announced address is the Thing's own. */
  acceptMove(): void {
    if (this.moved) this.take(this.moved, true);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.stopFollowing?.();
    this.rereading.stop();
    this.consumed.health.onTrouble = undefined;
    if (!this.consumed.thing) this.consumed.describe(abandoned(false));
    await this.consumed.close();
  }

  private async read(abort: Abort): Promise<void> {
    const { td, url } = this.settings;
    const located = url === undefined ? { document: documentOf(td ?? ''), url } : await this.load(url, abort);
    if (this.holds(located)) return;
    const [expected, found] = [
      td === undefined ? undefined : this.consumed.thing?.declaredId,
      declaredIdOf(located.document),
    ];
    // An address that DHCP gave to another device must not turn the flow's Thing into that one.
    if (expected !== undefined && found !== undefined && found !== expected && !found.includes('{{')) {
      throw new WotError('invalid-td', `its URL now gives another Thing, ${found}`);
    }
    const thing = await thingOf(located, this.settings, this.load);
    if (!abort.reason) this.adopt(located, thing);
  }

  /** What the model refers to may be away for now. */
  private modelFailed(thrown: unknown): void {
    this.fail(toWotError(thrown, 'invalid-td'));
    if (!this.closed) this.rereading.request();
  }

  /** With a TD in hand, a failure to get a newer one is no failure of the flow. */
  private fail(error: WotError): void {
    if (this.closed || this.consumed.thing) return;
    this.consumed.describe(error.code === 'invalid-td' ? error : error.about('its Thing Description cannot be read'));
  }

  private holds({ document, url }: Located): boolean {
    const { located } = this;
    const content = ({ registration: _, ...members }: Located['document']): object => members;
    return (
      located !== undefined && located.url === url && isDeepStrictEqual(content(located.document), content(document))
    );
  }

  private adopt(located: Located, thing: Thing): void {
    if (this.closed) return;
    const isFirst = this.located === undefined;
    this.located = located;
    this.consumed.describe(thing);
    if (isFirst) this.follow();
  }

  private follow(): void {
    const id = this.settings.thingId ?? this.consumed.thing?.id;
    if (id === undefined || id === this.followedId || this.closed) return;
    this.followedId = id;
    const { things } = this.discovery;
    this.stopFollowing = things.watch(
      (change, known) => (change === 'removed' ? this.note(undefined, false) : this.take(known)),
      id,
    );
    const known = things.get(id);
    if (known) this.take(known);
  }

  private take(known: KnownThing, isAccepted = false): void {
    const { base, url } = this.settings;
    const away = known.available === false;
    if (this.holds(known)) return this.note(undefined, away);
    const thing = base === undefined ? known.thing : normalise(known.document, { url: known.url, base });
    if (known.byMulticast && !isAccepted && this.guardsCredentials) {
      const trusted = new Set([
        ...(this.consumed.thing ? originsOf(this.consumed.thing) : []),
        ...[url, this.located?.url].map((at) => at && originOfUrl(at)),
      ]);
      if (![...originsOf(thing)].every((origin) => trusted.has(origin))) return this.note(known, away);
      // Anyone can announce the old addresses with other paths or a weaker scheme; only the Thing's own word counts.
      if (!trusted.has(originOfUrl(known.url ?? ''))) return this.note(undefined, away);
    }
    if (known.url !== url) this.rereading.stop();
    this.adopt(known, thing);
    this.note(undefined, away);
  }

  private get guardsCredentials(): boolean {
    const { access, trustMoves, redact } = this.settings;
    return !trustMoves && (access.keyring.hasSecrets || access.network.tls?.key !== undefined || redact !== undefined);
  }

  private note(moved: KnownThing | undefined, away: boolean): void {
    if (moved === this.moved && away === this.away) return;
    this.moved = moved;
    this.away = away;
    this.consumed.changed();
  }
}
