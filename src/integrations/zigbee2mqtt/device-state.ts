// What has been heard of one device or group, for all the forms that read or write it.
import {
  getMember,
  isObject,
  type JsonObject,
  type MqttKeptContext,
  type MqttMessage,
  type MqttRequestContext,
  parseDeviceJson,
  WotError,
} from '../../index';
import { failureIn, type LoggedFailure } from './failures';
import { PendingWrites } from './pending-writes';
import type { ZigbeeTerm } from './term';

/** The ms after which requests that are still without an answer no longer count. */
const ANSWERS_EXPIRE = 5_000;
const MOST_MEMBERS = 1_000;

export interface StateMessage {
  readonly payload: Buffer;
  /** Without the members that have no value. */
  readonly values: JsonObject;
  /** When the device was heard, as `Date.now`. */
  readonly at: number;
  /** Counts the live messages. It is 0 for one from before the subscription. */
  readonly serial: number;
}

function lastSeenIn({ last_seen }: JsonObject): number {
  const time = typeof last_seen === 'string' ? Date.parse(last_seen) : last_seen;
  return typeof time === 'number' && time > 0 ? time : Infinity;
}

export class DeviceState {
  /** Resolves once the broker has answered both subscriptions. */
  readonly ready: Promise<unknown>;
  readonly writes: PendingWrites;
  /** Called at each state, and with each failure of a `/get`. */
  readonly listeners = new Set<(failure?: LoggedFailure) => void>();
  last: StateMessage | undefined;
  /** Why the last message cannot be used. */
  error: Error | undefined;
  serial = 0;
  /** States and failures so far. zigbee2mqtt gives about one for each member of a `/get`. */
  answers = 0;
  private answersDue = 0;
  private askedAt = -Infinity;
  /** The last message that held each member. With `cache_state` off, a message holds only what has changed. */
  private readonly holders = new Map<string, StateMessage>();

  constructor(context: MqttKeptContext, { baseTopic, name, sleeps }: ZigbeeTerm) {
    this.writes = new PendingWrites(sleeps === true);
    const state = context.subscribe(`${baseTopic}/${name}`, {
      message: (message) => this.receive(message),
      dropped: (error) => this.fail(error),
      ended: (error) => {
        this.fail(error);
        context.close();
      },
    });
    const log = context.subscribe(`${baseTopic}/bridge/logging`, {
      message: ({ payload, stored }) => stored || this.noteFailure(failureIn(payload, name)),
    });
    this.ready = Promise.all([state, log]);
  }

  get wasAsked(): boolean {
    return this.askedAt > -Infinity;
  }

  holderOf(member: string): StateMessage | undefined {
    return this.holders.get(member);
  }

  /** Gives the count of `answers` at which these requests, and those of other reads before them, are answered. */
  expectAnswers(requests: number): number {
    const isOver = performance.now() - this.askedAt > ANSWERS_EXPIRE;
    this.askedAt = performance.now();
    this.answersDue = Math.max(this.answers, isOver ? 0 : this.answersDue) + requests;
    return this.answersDue;
  }

  expectNoMore(): void {
    this.answersDue = this.answers;
  }

  private receive({ topic, payload, stored, receivedAt = Date.now() }: MqttMessage): void {
    if (payload.length === 0) {
      this.last = this.error = undefined;
      return this.holders.clear();
    }
    let state: unknown;
    try {
      state = parseDeviceJson(payload.toString());
    } catch (error) {
      return this.fail(error as Error);
    }
    if (!isObject(state)) return this.fail(new WotError('invalid-output', `the message on ${topic} is no JSON object`));
    // With Home Assistant on, zigbee2mqtt fills in null for what a device has yet to report.
    const values = Object.fromEntries(
      Object.entries(state).filter(([, value]) => value !== null && !Number.isNaN(value)),
    );
    if (!stored) {
      this.answers++;
      this.writes.hear(values, (key) => getMember(this.holders.get(key)?.values, key));
    }
    const at = Math.min(receivedAt, lastSeenIn(values));
    this.last = { payload: Buffer.from(payload), values, at, serial: stored ? 0 : ++this.serial };
    this.error = undefined;
    if (this.holders.size > MOST_MEMBERS) this.holders.clear();
    for (const member of Object.keys(values)) this.holders.set(member, this.last);
    this.tell();
  }

  private noteFailure(failure: LoggedFailure | undefined): void {
    if (!failure) return;
    if (failure.request !== 'get') this.writes.failed(failure);
    if (failure.request === 'get') this.answers++;
    this.tell(failure.request === 'set' ? undefined : failure);
  }

  private fail(error: Error): void {
    this.error = error;
    this.tell();
  }

  private tell(failure?: LoggedFailure): void {
    for (const listener of this.listeners) listener(failure);
  }
}

export function stateOf(context: MqttRequestContext, term: ZigbeeTerm): DeviceState {
  return context.keep(`${term.baseTopic}\n${term.name}`, (kept) => new DeviceState(kept, term));
}
