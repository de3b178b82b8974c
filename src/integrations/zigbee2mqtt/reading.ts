// zigbee2mqtt asks a device for the members of a `/get` one by one, and publishes the whole known state after each
// answer. Nothing marks the last one, so a read counts them, and otherwise waits until they stop.
import { asText, getMember, isObject, type MqttReadContext, type MqttReading, toArray } from '../../index';
import { type DeviceState, stateOf, type StateMessage } from './device-state';
import { isAbout, type LoggedFailure } from './failures';
import { PIN_CODE_ANSWER, readTerm, type ZigbeeTerm } from './term';

/** The ms after a write in which a read waits for its outcome, since zigbee2mqtt lets a `/get` overtake a `/set`. */
const WRITE_WAIT = 3_000;
/** The ms that a device gets before its last state is used. One on batteries may sleep for an hour. */
const FIRST_ANSWER_WAIT = 1_000;
/** The ms of silence that end the answers, by what they still lack. A slow device gets twice its longest gap on top. */
const SILENCE = { nothing: 100, answers: 500, members: 1_500 };
/** The part of the Thing's timeout after which a read gives what it has. */
const PATIENCE = 0.8;

const answerKeyOf = (asked: string): string => (asked === 'pin_code' ? PIN_CODE_ANSWER : asked);

const promptFor = (keys: unknown): string =>
  JSON.stringify(Object.fromEntries(toArray(keys).map((key) => [String(key), ''])));

class StateRead {
  private readonly startedAt = performance.now();
  private readonly failures: LoggedFailure[] = [];
  /** The member that a read of one property wants. */
  private readonly single: string | undefined;
  /** The members to ask for. */
  private asked: string[];
  /** The members that the read is about, as far as they are named. */
  private readonly wanted: string[];
  /** Messages up to this one are from before the read. */
  private since: number;
  private wake: (() => void) | undefined;

  constructor(
    private readonly context: MqttReadContext,
    private readonly term: ZigbeeTerm,
    private readonly device: DeviceState,
  ) {
    const { terms, pointer, names } = context;
    const prompt = getMember(terms['tw:prompt'], 'payload');
    const named = names?.map((name) => asText(getMember(term.aliases, name)) ?? name);
    this.single = pointer?.[0];
    this.asked = Object.keys(isObject(prompt) ? prompt : {}).filter((key) => named?.includes(key) ?? true);
    this.wanted = this.single === undefined ? (named ?? this.asked).map(answerKeyOf) : [this.single];
    this.since = device.serial;
  }

  readonly hear = (failure?: LoggedFailure): void => {
    if (failure && this.asked.some((key) => isAbout(failure, key))) this.failures.push(failure);
    this.wake?.();
  };

  async run(): Promise<MqttReading> {
    const { context, device, term } = this;
    await device.ready;
    await this.awaitWrites();
    // A group's state follows that of its devices (onStateChange in groups.ts), so they are asked only to fill it.
    const isKnown =
      device.wasAsked || (this.wanted.length > 0 && this.wanted.every((member) => device.holderOf(member)));
    if (term.devices && !(this.hasValue && isKnown))
      this.asked = [...new Set(Object.values(term.devices).flat().map(String))];
    const before = device.last;
    const isCutShort = this.asked.length > 0 && !(await this.ask());
    const what = this.single === undefined ? 'state' : `value for "${this.single}"`;
    context.waitingFor(`nothing on ${term.baseTopic}/${term.name} has given a ${what} yet`);
    while (!this.hasValue && !device.error && !this.hasFailed) await this.change();
    const error = device.error ?? (this.hasValue ? undefined : this.failures[0]?.error);
    if (error) throw error;
    const old = this.sources().filter(({ serial }) => serial <= this.since);
    // A device that refuses one attribute has still answered.
    if (isCutShort || this.failures.some(({ error }) => error.code === 'unreachable')) old.push(before ?? device.last!);
    const cachedAt = old.length > 0 ? Math.min(...old.map(({ at }) => at)) : undefined;
    return { payload: this.single === undefined ? this.wholeState() : device.holderOf(this.single)!.payload, cachedAt };
  }

  private get hasValue(): boolean {
    return (this.single === undefined ? this.device.last : this.device.holderOf(this.single)) !== undefined;
  }

  private get hasFailed(): boolean {
    return this.asked.length > 0 && this.asked.every((key) => this.failures.some((failure) => isAbout(failure, key)));
  }

  private sources(): StateMessage[] {
    const holders = this.wanted.flatMap((member) => this.device.holderOf(member) ?? []);
    return holders.length > 0 ? holders : [this.device.last!];
  }

  private wholeState(): Buffer {
    const { device, term, wanted } = this;
    const state = new Map(Object.entries(device.last?.values ?? {}));
    for (const member of state.keys())
      if (member === PIN_CODE_ANSWER || /^pin_code|password/.test(member)) state.delete(member);
    for (const member of wanted) {
      const holder = device.holderOf(member);
      if (holder) state.set(member === PIN_CODE_ANSWER ? 'pin_code' : member, getMember(holder.values, member));
    }
    for (const [alias, member] of Object.entries(term.aliases ?? {})) state.set(alias, state.get(String(member)));
    return Buffer.from(JSON.stringify(Object.fromEntries(state)));
  }

  private async awaitWrites(): Promise<void> {
    const latest = this.startedAt + Math.min(WRITE_WAIT, this.context.timeout / 3);
    for (;;) {
      const sentAt = this.device.writes.unansweredSince;
      const wait = sentAt === undefined ? 0 : Math.min(latest, sentAt + WRITE_WAIT) - performance.now();
      if (wait <= 0 || !(await this.change(wait))) return;
    }
  }

  /** Resolves with false if answers were still coming when the time was up. */
  private async ask(): Promise<boolean> {
    const { context, device, term, asked } = this;
    const due = device.expectAnswers(asked.length);
    const deadline = this.startedAt + context.timeout * PATIENCE;
    // A lock gives an answer for each of its users, and a group only those that differ from the one before.
    const isCountable = !asked.includes('pin_code') && !term.devices;
    let [heardAt, longestGap, answers] = [performance.now(), 0, device.answers];
    const oldError = device.error;
    this.since = device.serial;
    const requests = Object.entries(term.devices ?? { [term.name]: asked });
    await Promise.all(
      requests.map(([name, keys]) => context.publish(`${term.baseTopic}/${name}/get`, promptFor(keys))),
    );
    while (!this.hasFailed && (!device.error || device.error === oldError)) {
      const now = performance.now();
      if (device.answers > answers)
        [heardAt, longestGap, answers] = [now, Math.max(longestGap, now - heardAt), device.answers];
      const isCounted = isCountable && answers >= due;
      const hasAll = asked.every((key) => (device.holderOf(answerKeyOf(key))?.serial ?? 0) > this.since);
      // Some members take two requests, and a meter may never stop reporting.
      if (isCounted && ((hasAll && asked.length === 1) || answers >= due + 2 * asked.length)) return true;
      const isHeard = device.serial > this.since;
      const silence = isCounted && hasAll ? SILENCE.nothing : isCounted || hasAll ? SILENCE.answers : SILENCE.members;
      const firstWait = this.hasValue || oldError ? Math.min(FIRST_ANSWER_WAIT, context.timeout / 2) : Infinity;
      const until = heardAt + (isHeard ? silence + 2 * longestGap : firstWait);
      if (await this.change(Math.min(until, deadline) - now)) continue;
      device.expectNoMore();
      return !isHeard || until <= deadline || (isCounted && hasAll);
    }
    // One answer can give both a state and an error, in either order.
    if (device.serial === this.since) await this.change(SILENCE.nothing);
    return true;
  }

  /** Resolves with false if nothing was heard within `timeout` ms. */
  private change(timeout?: number): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel =
        timeout === undefined ? undefined : this.context.startTimeout(Math.max(timeout, 0), () => resolve(false));
      this.wake = () => {
        cancel?.();
        resolve(true);
      };
    });
  }
}

export async function read(context: MqttReadContext, signal: AbortSignal): Promise<MqttReading> {
  const term = readTerm(context.value);
  const device = stateOf(context, term);
  const reading = new StateRead(context, term, device);
  const stop = (): void => void device.listeners.delete(reading.hear);
  device.listeners.add(reading.hear);
  signal.addEventListener('abort', stop);
  return reading.run().finally(stop);
}
