// The writes to one device whose outcome is not known. Success shows only as a state, and only on most devices.
import { getMember, isObject, type JsonObject } from '../../index';
import { isAbout, type LoggedFailure } from './failures';

/** The ms in which a failure is still taken for that of a write. zigbee-herdsman holds one for a sleeper up to a day. */
const MEMORY = { awake: 120_000, sleeper: 86_400_000 };
const MOST_PENDING = 32;

interface PendingWrite {
  readonly members: readonly (readonly [key: string, value: unknown])[];
  readonly sentAt: number;
  readonly fail: (error: Error) => void;
  /** A state has come that is probably its outcome. */
  isAnswered: boolean;
}

export class PendingWrites {
  private writes: PendingWrite[] = [];

  constructor(private readonly sleeps: boolean) {}

  /** When the newest write was sent that has had no answer, as `performance.now`. */
  get unansweredSince(): number | undefined {
    return this.writes.findLast(({ isAnswered }) => !isAnswered)?.sentAt;
  }

  /** `failure` resolves only if zigbee2mqtt logs one. */
  add(values: JsonObject): { failure: Promise<Error>; cancel(): void } {
    const members = Object.entries(values).filter(([key]) => key !== 'transition');
    let write: PendingWrite;
    const failure = new Promise<Error>(
      (fail) => (write = { members, sentAt: performance.now(), fail, isAnswered: false }),
    );
    this.writes = [...this.recent().slice(1 - MOST_PENDING), write!];
    return { failure, cancel: () => this.remove(write) };
  }

  /** `before` gives the value that a member had until this state. */
  hear(state: JsonObject, before: (key: string) => unknown): void {
    const isShown = ([key, value]: readonly [string, unknown]): boolean => getMember(state, key) === value;
    // A toggle, step or scene is in no state, and zigbee2mqtt rewrites an object such as a colour.
    const mayBeShown = ([key, value]: readonly [string, unknown]): boolean => {
      const shown = getMember(state, key);
      return shown === undefined || shown === value || shown !== before(key) || isObject(shown) || value === 'TOGGLE';
    };
    const done = this.writes.findLast(({ members }) => members.every(isShown));
    const answered = done ?? this.writes.find(({ members, isAnswered }) => !isAnswered && members.some(mayBeShown));
    if (!answered) return;
    for (const write of this.writes.slice(0, this.writes.indexOf(answered) + 1)) {
      write.isAnswered ||= write.members.some(([key]) => answered.members.some(([other]) => other === key));
    }
    if (done) this.remove(done);
  }

  /** The log names no message. An older write without an answer may have reached a device that reports nothing. */
  failed(failure: LoggedFailure): void {
    const writes = this.recent().filter(({ members }) => members.some(([key]) => isAbout(failure, key)));
    const write = writes.findLast(({ isAnswered }) => !isAnswered) ?? writes.at(-1);
    if (!write) return;
    this.remove(write);
    write.fail(failure.error);
  }

  private recent(): PendingWrite[] {
    const oldest = performance.now() - (this.sleeps ? MEMORY.sleeper : MEMORY.awake);
    return this.writes.filter(({ sentAt }) => sentAt > oldest);
  }

  private remove(write: PendingWrite): void {
    this.writes = this.writes.filter((other) => other !== write);
  }
}
