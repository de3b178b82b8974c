import { isDeepStrictEqual } from 'node:util';
import { onProtocolChange } from '../../bindings/protocols';
import type { Discovery } from '../../discovery/discovery';
import type { KnownThing } from '../../discovery/known-thing';
import { hasOwnOptions, type SourceSettings } from '../../discovery/source-settings';
import { toWotError, WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { startTimeout } from '../../net/deadline';
import { originOfUrl } from '../../support/address';
import type { JsonObject } from '../../support/json';
import type { Thing } from '../../td/thing';
import { ConsumedThing } from '../consumed-thing';
import { abandoned } from '../../net/queue';
import type { Access, ConsumerSettings } from '../settings';
import { accessTo, hasCredentials, serialAccess } from './access';
import { type Description, documentOf, type Loader, loaderFor, type Located, relocated, thingOf } from './describing';
import { announcedMoveOf, watchDevice } from './device-watch';
import { judgeAnnouncement, originsOf, type Verdict } from './moves';
import { Rereading } from './rereading';

export interface LinkSettings extends Description, Omit<ConsumerSettings, 'accessTo' | 'redact'> {
  /** Names the Thing until its TD is read. */
  readonly label: string;
  /** The id under which it was discovered, where that may differ from its TD's. */
  readonly thingId: string | undefined;
  readonly source: string | undefined;
  readonly trustMoves: boolean;
  readonly access: Access;
  /** A broker with a login and TLS setting of its own, which are used nowhere else. */
  readonly broker?: (Access & { readonly url: string }) | undefined;
  /** Takes secrets that are not in the keyring out of a text. */
  readonly redact?: (text: string) => string;
}

/** Keeps one ConsumedThing on its newest TD: the stored one at first, then what its URL or discovery gives. */
export class ThingLink {
  readonly consumed: ConsumedThing;
  readonly load: Loader;
  /** Where the Thing was announced, while its credentials keep it from following. */
  moved: KnownThing | undefined;
  /** The same for the device of its source, which is where that move is accepted. */
  sourceMoved: string | undefined;
  /** Its source reports it as unavailable. */
  away = false;
  closed = false;
  private located: Located | undefined;
  /** The TD in use is the one in the settings or at their URL, and not from discovery. */
  private isOwn = false;
  private stopFollowing: (() => void) | undefined;
  private stopReplanning: (() => void) | undefined;
  private stopWatchingDevice: (() => void) | undefined;
  private wasDiscovered = false;
  private readonly rereading: Rereading;

  constructor(
    readonly settings: LinkSettings,
    private readonly discovery: Discovery,
  ) {
    const { access, broker, label, redact = (text) => text } = settings;
    const source = (): SourceSettings | undefined =>
      settings.source === undefined ? undefined : discovery.sourceOf(settings.source);
    const redacting =
      (method: 'redact' | 'redactCredentials') =>
      (text: string): string =>
        redact([source(), broker, access].reduce((masked, each) => each?.keyring[method](masked) ?? masked, text));
    const consumerSettings: ConsumerSettings = {
      ...settings,
      accessTo: (url) => {
        if (/^modbus\+rtu:/i.test(url)) return serialAccess(access, settings, this.isOwn);
        return broker && originOfUrl(url) === broker.url ? broker : accessTo(url, access, source());
      },
      redact: redacting('redact'),
      redactCredentials: redacting('redactCredentials'),
    };
    this.consumed = new ConsumedThing(consumerSettings, label);
    this.rereading = new Rereading(
      (abort) => this.read(abort),
      (error) => this.fail(error),
      settings.trace,
    );
    this.load = loaderFor(settings.url, consumerSettings);
  }

  start(): void {
    const { td, url, thingId } = this.settings;
    this.stopReplanning = onProtocolChange((affects) => {
      const { thing } = this.consumed;
      if (thing && affects(thing)) this.consumed.replan();
    });
    if (td !== undefined) void this.startFrom(td);
    else if (url === undefined && thingId === undefined)
      this.fail(new WotError('invalid-td', 'it has neither a Thing Description nor a URL'));
    const known = this.follow();
    if (known) this.take(known);
    if (url !== undefined) {
      this.consumed.health.onTrouble = () => this.rereading.request();
      this.rereading.request();
    } else this.consumed.health.onTrouble = () => queueMicrotask(() => this.followDevice());
  }

  /** Waits for the first TD, for as long as a request may take. A Thing that was away is asked again at once. */
  described(signal: Abort): Promise<void> {
    const { consumed, settings } = this;
    return new Promise((resolve, reject) => {
      if (consumed.thing) return resolve();
      if (consumed.problem && (settings.url === undefined || consumed.problem.code === 'unsupported' || this.closed))
        throw consumed.problem;
      if (this.moved)
        throw new WotError(
          'unknown-thing',
          'the addresses that it announced wait to be accepted in the Things sidebar',
        );
      const settle = (error?: WotError): void => {
        cancelTimeout();
        signal.off(settle);
        stopListening();
        if (error) reject(error);
        else resolve();
      };
      const late = new WotError('timeout', `its Thing Description did not come within ${settings.timeout} ms`);
      const cancelTimeout = startTimeout(settings.timeout, () => settle(late));
      const stopListening = consumed.onChange(() => (consumed.thing ?? consumed.problem) && settle(consumed.problem));
      signal.on(settle);
      if (consumed.problem) this.rereading.request(true);
    });
  }

  /** The user confirms that the announced address is the Thing's own. */
  acceptMove(): void {
    if (this.moved) this.take(this.moved, true);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.stopFollowing?.();
    this.stopReplanning?.();
    this.stopWatchingDevice?.();
    this.rereading.stop();
    this.consumed.health.onTrouble = undefined;
    if (!this.consumed.thing) this.consumed.describe(abandoned(false));
    await this.consumed.close();
  }

  /** A TD is in use before this returns. Only a model takes time, and what it refers to may be away for now. */
  private async startFrom(td: string | JsonObject): Promise<void> {
    let making: Thing | Promise<Thing> | undefined;
    try {
      const stored = { document: documentOf(td), url: this.settings.url };
      making = thingOf(stored, this.settings, this.load);
      const thing = making instanceof Promise ? await making : making;
      if (!this.consumed.thing) this.adopt(stored, thing);
    } catch (error) {
      this.fail(toWotError(error, 'invalid-td'));
      if (making && !this.closed) this.rereading.request();
    }
  }

  private async read(abort: Abort): Promise<void> {
    const { td, url } = this.settings;
    const located = url === undefined ? { document: documentOf(td ?? ''), url } : await this.load(url, abort);
    if (this.isInUse(located)) return;
    const thing = await thingOf(located, this.settings, this.load);
    const expected = td === undefined ? undefined : this.consumed.thing?.declaredId;
    // An address that DHCP gave to another device must not turn the flow's Thing into that one.
    if (expected !== undefined && (thing.declaredId ?? expected) !== expected) {
      throw new WotError('invalid-td', `its URL now gives another Thing, ${thing.id}`);
    }
    if (!abort.reason) this.adopt(located, thing);
  }

  /** While there is a TD, a failure to read a newer one is not reported. */
  private fail(error: WotError): void {
    if (this.closed || this.consumed.thing) return;
    this.consumed.describe(error.code === 'invalid-td' ? error : error.about('its Thing Description cannot be read'));
  }

  private isInUse({ document, url }: Located): boolean {
    const { located } = this;
    const content = ({ registration: _, ...members }: Located['document']): object => members;
    return (
      located !== undefined && located.url === url && isDeepStrictEqual(content(located.document), content(document))
    );
  }

  private adopt(located: Located, thing: Thing, isOwn = true): void {
    if (this.closed) return;
    this.isOwn = isOwn;
    this.located = located;
    this.consumed.describe(thing);
    this.follow();
    this.watchDevice(located.document);
  }

  private watchDevice(document: JsonObject): void {
    const { source, trustMoves } = this.settings;
    this.stopWatchingDevice?.();
    this.stopWatchingDevice = watchDevice(
      this.discovery,
      { document, source, trustMoves },
      {
        announced: () => {
          this.followDevice();
          this.consumed.announced(true);
        },
        sourceChanged: (hasMoved, waiting) => {
          // The source's credentials go to its new address from now on.
          if (hasMoved) this.consumed.replan();
          if (waiting === this.sourceMoved) return;
          this.sourceMoved = waiting;
          this.consumed.changed();
        },
      },
    );
    queueMicrotask(() => this.followDevice());
  }

  /** A locked device gives no TD, so a Thing with credentials of its own takes its old one to the new address. */
  private followDevice(): void {
    const { access, base, trustMoves } = this.settings;
    const { thing, health } = this.consumed;
    if (this.closed || !thing || !this.located || base !== undefined || !hasCredentials(access)) return;
    const move = announcedMoveOf(this.discovery, this.located.document, health.state === 'offline');
    const follows = move?.isSafe === true || trustMoves;
    const waiting = this.moved?.byMulticast ? this.moved : undefined;
    // Anyone can announce, so the user is asked only once the old address fails.
    if (!move || (!follows && health.state !== 'offline')) return this.note(waiting, this.away);
    const { document } = move;
    if (!follows && (waiting ?? this.moved?.document.base === document.base)) return;
    const moved = relocated({ document, url: undefined }, this.settings);
    const { id, title } = thing;
    const known = { id, title, source: 'mdns', sources: ['mdns'], document, url: undefined, thing: moved };
    if (follows) this.take(known);
    else this.note(known, this.away);
  }

  /** Listens to discovery from the moment that the Thing's id is known, and gives what discovery has now. */
  private follow(): KnownThing | undefined {
    const id = this.settings.thingId ?? this.consumed.thing?.id;
    if (id === undefined) return undefined;
    const { things } = this.discovery;
    if (!this.stopFollowing) {
      const stops = [
        things.watch((change, known) => (change === 'removed' ? this.note(undefined, false) : this.update(known)), id),
        things.watchAnnouncements(id, () => this.consumed.announced(true)),
      ];
      this.stopFollowing = () => stops.forEach((stop) => stop());
      this.wasDiscovered = things.get(id) !== undefined;
    }
    return things.get(id);
  }

  /** A source that finds the Thing for the first time has usually just started itself, which shows no restart. */
  private update(known: KnownThing): void {
    this.take(known);
    if (known.available !== false) this.consumed.announced(this.wasDiscovered);
    this.wasDiscovered = true;
  }

  private take(known: KnownThing, isAccepted = false): void {
    const { base, broker, url } = this.settings;
    const away = known.available === false;
    if (this.isInUse(known)) return this.note(undefined, away);
    const thing = base === undefined && !broker ? known.thing : relocated(known, this.settings);
    const verdict = known.byMulticast && !isAccepted ? this.judge(thing) : 'follow';
    if (verdict === 'follow') {
      if (known.url !== url) this.rereading.stop();
      this.adopt(known, thing, false);
    }
    this.note(verdict === 'ask' ? known : undefined, away);
  }

  private judge(announced: Thing): Verdict {
    const { url, access, trustMoves, redact, source } = this.settings;
    const report = source === undefined ? undefined : this.discovery.sourceOf(source);
    // An announced device is described with the default options, which may be less secure than its source's.
    if (report && hasOwnOptions(report)) return 'ignore';
    const { thing: current, settings } = this.consumed;
    // The credentials of its source count too, where they would be used with either TD.
    const origins = [...originsOf(announced), ...(current ? originsOf(current) : [])];
    const isGuarded = redact !== undefined || [access, ...origins.map(settings.accessTo)].some(hasCredentials);
    return judgeAnnouncement(announced, { current, url, guardsCredentials: isGuarded && !trustMoves });
  }

  private note(moved: KnownThing | undefined, away: boolean): void {
    if (moved === this.moved && away === this.away) return;
    this.moved = moved;
    this.away = away;
    this.consumed.changed();
  }
}
