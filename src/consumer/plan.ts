import type { Reply } from '../bindings/binding';
import { isOutage, toWotError, WotError } from '../errors';
import type { Affordance, Operation } from '../td/thing';
import type { Candidate } from './forms';
import type { CallOptions } from './interaction';
import { type Outgoing, PreparedForm } from './prepared-form';
import { type Job, pause } from './queue';
import type { Session } from './session';
import { signOfLife } from './sign-of-life';

/** The least wait for a Thing that is busy, so that `Retry-After: 0` starts no storm. */
const SHORTEST_RETRY = 50;

export interface Answer {
  readonly via: PreparedForm;
  readonly reply: Reply;
}

/** A message, or the way to make it where that depends on the form. */
export type Message = Outgoing | ((via: PreparedForm) => Outgoing);

/** One operation on one affordance: its usable forms, best first, each prepared when it is first needed. */
export class Plan {
  /** The Thing advertises this operation but answers that it has none, so a simpler one is used. */
  private absent = false;
  private readonly prepared = new Map<Candidate, PreparedForm>();
  private readonly isSafe: boolean;
  /** Its requests only wait for what the Thing publishes. */
  readonly onlyWaits: boolean;

  constructor(
    private readonly session: Session,
    readonly affordance: Affordance | undefined,
    readonly op: Operation,
    readonly candidates: readonly Candidate[],
  ) {
    this.isSafe = !/^(write|invoke|cancel)/.test(op);
    this.onlyWaits = this.isSafe && candidates.every(({ protocol }) => protocol.readsWait);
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
    let prepared = this.prepared.get(candidate);
    if (!prepared) {
      prepared = new PreparedForm(candidate, this.session.thing, this.affordance, this.op, this.session.settings);
      this.prepared.set(candidate, prepared);
    }
    return prepared;
  }

  /** Sends when it is the message's turn. */
  request(message: Message, options: CallOptions, candidates = this.candidates): Promise<Answer> {
    const work = (job: Job): Promise<Answer> => this.send(message, job, candidates);
    return this.onlyWaits ? this.session.queue.listen(work, options) : this.session.queue.run(work, options);
  }

  /** Sends by the best form that works. A command goes by another only where it surely did not arrive. */
  async send(message: Message, job: Job, candidates = this.candidates): Promise<Answer> {
    const { session } = this;
    let failure: WotError | undefined;
    for (const candidate of session.origins.inOrder(candidates)) {
      let via: PreparedForm | undefined;
      try {
        via = this.prepare(candidate);
        const request = via.request(typeof message === 'function' ? message(via) : message);
        if (session.health.isSilent && !this.isSafe) await signOfLife(via.channel, request, job);
        for (;;) {
          if (job.reason) throw job.reason;
          try {
            const reply = await via.channel.request(request, job);
            session.answered(candidate);
            this.absent = false;
            via.checkAccepted(reply);
            return { via, reply };
          } catch (error) {
            await this.waitIfBusy(toWotError(error, 'unreachable'), job);
          }
        }
      } catch (thrown) {
        const error = toWotError(thrown, 'invalid-td');
        const isSilence = error.code === 'timeout' && this.isSafe && candidate.protocol.readsWait;
        if (via && !isSilence) session.failed(candidate, error);
        const mayGoOn = !via || (isOutage(error) && (this.isSafe || error.details.unsent === true));
        if (job.reason || !mayGoOn) throw error;
        // A form that could not be tried explains less than one that could.
        if (via || !failure) failure = failure && isOutage(failure) ? failure : error;
      }
    }
    throw failure ?? session.whyNot(this.affordance, this.op);
  }

  close(): void {
    for (const { channel } of this.prepared.values()) channel.close();
    this.prepared.clear();
  }

  private waitIfBusy(error: WotError, job: Job): Promise<void> {
    const { retryAfter } = error.details;
    const wait = Math.max(retryAfter ?? Infinity, SHORTEST_RETRY);
    if (performance.now() + wait + SHORTEST_RETRY >= job.deadline) throw error;
    return pause(wait, job);
  }
}
