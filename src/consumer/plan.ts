import type { Reply, Request } from '../bindings/binding';
import { isOutage, toWotError, WotError } from '../errors';
import type { Abort } from '../net/abort';
import { networkKey } from '../net/network';
import type { Job, Queue } from '../net/queue';
import type { RequestTraits, Scheduled } from '../net/scheduled';
import type { Scheduler } from '../net/scheduler';
import { signOfLife } from '../net/sign-of-life';
import { originOfUrl } from '../support/address';
import { isCommand } from '../td/operations';
import type { Affordance, Operation, Thing } from '../td/thing';
import type { Candidate } from './forms';
import type { Health } from './health';
import type { CallOptions } from './interaction';
import type { Origins } from './origins';
import { type Outgoing, PreparedForm } from './prepared-form';
import { readKeyOf } from './read-key';
import type { ConsumerSettings } from './settings';

/** What a plan needs of its session. */
export interface PlanContext {
  readonly thing: Thing;
  readonly settings: ConsumerSettings;
  readonly queue: Queue;
  readonly health: Health;
  readonly origins: Origins;
  schedulerFor(candidate: Candidate): Scheduler;
  invalidateReads(): void;
  answered(candidate: Candidate, byThing: boolean): void;
  requestFailed(candidate: Candidate, error: WotError): void;
  whyNot(affordance: Affordance | undefined, op: Operation): WotError;
  warnOnce(text: string): void;
}

export interface Answer {
  readonly via: PreparedForm;
  readonly reply: Reply;
}

/** A message, or the way to make it where that depends on the form. */
export type Message = Outgoing | ((via: PreparedForm) => Outgoing);

/** A prepared form with the scheduler of its address. */
interface Prepared {
  readonly via: PreparedForm;
  readonly scheduler: Scheduler;
  /** Set where equal reads can share a request. */
  readonly readKey: string | undefined;
  /** For the last URL, which is nearly always the next one too. */
  last?: ScheduledUrl;
}

interface ScheduledUrl extends RequestTraits {
  readonly url: string;
  readonly key: string | undefined;
  /** Equal for the forms of one unit. */
  readonly unitKey: string | undefined;
}

/** Only polls share a `value`, and each observer gets a copy of that later. */
const copyOfReply = (reply: Reply): Reply => ({ ...reply, body: reply.body && Buffer.from(reply.body) });

/** One operation on one affordance: its usable forms, best first, each prepared when it is first needed. */
export class Plan {
  /** The Thing advertises this operation but answers that it has none, so a simpler one is used. */
  private absent = false;
  private readonly prepared = new Map<Candidate, Prepared>();
  private readonly isSafe: boolean;
  /** Its requests only wait for what the Thing publishes. */
  readonly onlyWaits: boolean;
  /** It reads or writes one property, and its protocol may send that in one request with others. */
  readonly isBatched: boolean;

  constructor(
    private readonly session: PlanContext,
    readonly affordance: Affordance | undefined,
    readonly op: Operation,
    readonly candidates: readonly Candidate[],
  ) {
    this.isSafe = !isCommand(op);
    this.onlyWaits = this.isSafe && candidates.every(({ protocol }) => protocol.readsWait);
    const batches = ({ protocol }: Candidate): boolean => protocol.batches || (this.isSafe && !!protocol.unitOf);
    this.isBatched = affordance?.kind === 'property' && candidates.length > 0 && candidates.every(batches);
  }

  get usable(): boolean {
    return this.candidates.length > 0 && !this.absent;
  }

  /** Whether the error says that the Thing lacks this operation, in which case a simpler one is used from now on. */
  noteAbsence(error: unknown): boolean {
    const isAbsent = error instanceof WotError && error.details.absent === true;
    this.absent ||= isAbsent;
    return isAbsent;
  }

  forgetAbsence(): void {
    this.absent = false;
  }

  prepare(candidate: Candidate): PreparedForm {
    return this.preparedFor(candidate).via;
  }

  /** Sends when it is the message's turn. */
  request(message: Message, options: CallOptions, candidates = this.candidates): Promise<Answer> {
    const work = (job: Job): Promise<Answer> => this.send(message, job, candidates, options);
    const { queue } = this.session;
    if (this.isBatched) return queue.runBatched(work, options);
    return this.onlyWaits ? queue.runAtOnce(work, options) : queue.run(work, options);
  }

  /** Sends by the best form that works. A command goes by another only where it surely did not arrive. */
  async send(message: Message, job: Job, candidates = this.candidates, options?: CallOptions): Promise<Answer> {
    const { session } = this;
    let failure: WotError | undefined;
    for (const candidate of session.origins.inOrder(candidates)) {
      let via: PreparedForm | undefined;
      try {
        const prepared = this.preparedFor(candidate);
        via = prepared.via;
        const request = via.request(typeof message === 'function' ? message(via) : message);
        const traits = this.traitsOf(prepared, request.url);
        const key = this.isShared(via, job) ? keyOf(traits, request) : undefined;
        if (key !== undefined) options?.onRequest?.(traits.unitKey ?? key, traits.unitKey !== undefined);
        const known = key === undefined ? undefined : options?.replies?.get(key);
        const reply = known ?? (await this.schedule(prepared, request, traits, key, job));
        if (key !== undefined) options?.replies?.set(key, reply);
        session.answered(candidate, !reply.unconfirmed);
        this.absent = false;
        via.checkAccepted(reply);
        if (reply.lateFailure) this.followUp(reply.lateFailure, job.options);
        return { via, reply };
      } catch (thrown) {
        const error = toWotError(thrown, 'invalid-td');
        // A timeout says nothing about the Thing where no request was sent.
        const sentNothing = error.code === 'timeout' && (error.details.unsent || this.sendsNothing(candidate));
        if (via && !sentNothing) session.requestFailed(candidate, error);
        const mayGoOn = !via || (isOutage(error) && (this.isSafe || error.details.unsent === true));
        if (job.reason || !mayGoOn) throw error;
        if (candidates.length > 1 && session.settings.trace?.enabled)
          session.settings.trace.log('retry', `any other form is tried at once: ${error.message}`);
        // A form that could not be tried explains less than one that could.
        if (via || !failure) failure = failure && isOutage(failure) ? failure : error;
      } finally {
        if (!this.isSafe) session.invalidateReads();
      }
    }
    throw failure ?? session.whyNot(this.affordance, this.op);
  }

  close(): void {
    for (const { via } of this.prepared.values()) via.channel.close();
    this.prepared.clear();
  }

  private preparedFor(candidate: Candidate): Prepared {
    let prepared = this.prepared.get(candidate);
    if (!prepared) {
      const { session, op } = this;
      const via = new PreparedForm(candidate, session.thing, this.affordance, op, session.settings);
      // A protocol that logs in by itself may know the scheme.
      const schemes = candidate.protocol.credentials ? [] : candidate.form.security.flat();
      for (const { warning } of schemes) if (warning) session.warnOnce(warning);
      const readKey = readKeyOf(via, session, this.affordance, op);
      prepared = { via, scheduler: session.schedulerFor(candidate), readKey };
      this.prepared.set(candidate, prepared);
    }
    return prepared;
  }

  private followUp(failure: Promise<WotError>, { onLateFailure }: CallOptions): void {
    const { settings, thing } = this.session;
    if (onLateFailure) onLateFailure(failure);
    else void failure.then(({ message }) => settings.warn(settings.redact(`${thing.title}: ${message}`)));
  }

  private sendsNothing({ protocol }: Candidate): boolean {
    return this.isSafe && protocol.readsWait === true;
  }

  /** A Modbus register may clear when it is read, and a log may grow, so there each message gets its own request. */
  private isShared({ channel }: PreparedForm, job: Job): boolean {
    return job.isPoll === true || (!channel.carriesValues && !this.op.endsWith('events'));
  }

  private traitsOf(prepared: Prepared, url: string): ScheduledUrl {
    if (prepared.last?.url === url) return prepared.last;
    const { via, readKey } = prepared;
    const { protocol } = via.candidate;
    const unit = protocol.unitOf?.(via.form, url);
    return (prepared.last = {
      url,
      key: readKey && readKey + url,
      unit,
      unitKey: unit === undefined ? undefined : `${originOfUrl(url)} ${unit}`,
      isExclusive: protocol.isExclusive?.(via.form),
      isCommand: !this.isSafe,
      isBatched: this.isBatched,
      trace: this.session.settings.trace,
    });
  }

  /** The Thing may also fall silent while the command waits for its turn. */
  private async command(prepared: Prepared, request: Request, traits: RequestTraits, job: Job): Promise<Reply> {
    const { scheduler, via } = prepared;
    const { channel, candidate } = via;
    const { health, settings } = this.session;
    const send = (): Promise<Reply> => channel.request(request, job);
    if (!channel.probe) return scheduler.send(send, job, traits);
    const unlessSilent = (): Promise<Reply | void> =>
      health.isSilent || job.quota.hasTimedOut ? Promise.resolve() : send();
    const reply = !health.isSilent && (await scheduler.send(unlessSilent, job, traits));
    if (reply) return reply;
    const key = `${candidate.protocol.name} ${networkKey(settings.accessTo(request.url).network)}`;
    await signOfLife(scheduler, key, async (abort) => channel.probe?.(request, abort), job, traits);
    return scheduler.send(send, job, traits);
  }

  private schedule(
    prepared: Prepared,
    request: Request,
    traits: ScheduledUrl,
    key: string | undefined,
    job: Job,
  ): Promise<Reply> {
    const { via, scheduler } = prepared;
    if (!this.isSafe) return this.command(prepared, request, traits, job);
    if (this.sendsNothing(via.candidate)) return via.channel.request(request, job);
    const part = via.channel.partOf?.(request);
    if (part) {
      const sendAlone = (abort: Abort): Promise<Reply> => via.channel.request(request, abort);
      return scheduler.sendMerged({ part, sendAlone, job, traits, key: traits.key ?? request.url }) as Promise<Reply>;
    }
    if (key === undefined) return scheduler.send(() => via.channel.request(request, job), job, traits);
    const send = (own: Scheduled): Promise<Reply> =>
      scheduler[own.isPoll ? 'poll' : 'send'](() => via.channel.request(request, own), own, traits);
    return scheduler.reads.read(key, send, job, copyOfReply);
  }
}

/** Equal for reads that can share a request. */
function keyOf({ key }: ScheduledUrl, { body, variables, value }: Request): string | undefined {
  // Variables can fill other terms than the href.
  if (key === undefined || !(body || variables || value)) return key;
  return JSON.stringify([key, variables, body?.toString('base64') ?? value]);
}
