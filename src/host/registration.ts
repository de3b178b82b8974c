import type { Reply } from '../bindings/binding';
import { openAddress } from '../bindings/fetch';
import { messageOf, WotError } from '../errors';
import type { Keyring } from '../security/keyring';
import { Abort } from '../net/abort';
import { parseAddress } from '../support/address';
import { withDeadline } from '../net/deadline';
import { Retry } from '../net/retry';
import { toArray } from '../support/json';
import { plainForm } from '../td/plain-form';
import { DISCOVERY_CONTEXT } from './description';
import { describeFor, type Service, type ServiceContext } from './service';

export interface RegistrationSettings {
  /** The root of the directory. */
  readonly url: string;
  /** Seconds. */
  readonly ttl: number;
  readonly keyring: Keyring;
}

const TIMEOUT = 10_000;
const TIMEOUT_AT_STOP = 1_000;
/** A directory that restarted has forgotten the Thing until the next renewal, however long the TTL is. */
const LONGEST_PAUSE = 30_000;

/** Keeps the TD in another directory. A hosted Thing always has an id, so it is PUT by that. */
export class DirectoryRegistration implements Service {
  private readonly host: string;
  private readonly url: string;
  private readonly retry = new Retry(() => void this.register());
  private readonly unwatch: () => void;
  private underWay: Abort | undefined;
  private isOutOfDate = false;
  private isStopped = false;

  constructor(
    private readonly context: ServiceContext,
    private readonly settings: RegistrationSettings,
  ) {
    if (!/^https?:\/\//i.test(settings.url)) throw new WotError('invalid-input', 'its URL must start with http(s)://');
    const { thing } = context.publication;
    this.host = parseAddress(settings.url).host;
    this.url = `${settings.url.replace(/(\/things)?\/*$/, '')}/things/${encodeURIComponent(thing.identity.id)}`;
    this.unwatch = thing.watchDescription(() => void this.register());
  }

  async stop(forGood: boolean): Promise<void> {
    this.isStopped = true;
    this.unwatch();
    this.retry.stop();
    this.underWay?.abort(new WotError('timeout', 'the Thing was stopped'));
    // If the directory cannot be told, the TTL removes the entry.
    if (forGood) await this.send('DELETE', undefined, TIMEOUT_AT_STOP).catch(() => undefined);
  }

  private async register(): Promise<void> {
    this.isOutOfDate = this.underWay !== undefined;
    if (this.underWay) return;
    this.retry.cancel();
    const abort = (this.underWay = new Abort());
    let trouble: string | undefined;
    try {
      await this.send('PUT', await this.entry(), TIMEOUT, abort);
      this.retry.reset();
    } catch (error) {
      trouble = this.settings.keyring.redact(messageOf(error));
    }
    this.underWay = undefined;
    if (this.isStopped) return;
    this.context.report(trouble);
    const renewal = this.isOutOfDate ? 0 : Math.min((this.settings.ttl * 1000) / 3, LONGEST_PAUSE);
    if (trouble) this.retry.schedule();
    else this.retry.runAfter(renewal);
  }

  private async entry(): Promise<Buffer> {
    const description = await describeFor(this.host, this.context);
    const context = [...toArray(description['@context']), DISCOVERY_CONTEXT];
    const registration = { ttl: this.settings.ttl };
    return Buffer.from(JSON.stringify({ ...description, '@context': context, registration }));
  }

  private async send(method: 'PUT' | 'DELETE', body: Buffer | undefined, ms: number, abort?: Abort): Promise<Reply> {
    const members = { contentType: 'application/td+json', terms: { 'htv:methodName': method } };
    const access = { keyring: this.settings.keyring, network: this.context.network, accept: '*/*' };
    const channel = openAddress(plainForm(this.url, 'writeproperty', members), access);
    const late = (): WotError => new WotError('timeout', `there was no answer within ${ms} ms`);
    try {
      return await withDeadline(ms, late, (deadline) => channel.request({ url: this.url, body }, deadline), abort);
    } finally {
      channel.close();
    }
  }
}
