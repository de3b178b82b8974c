// Ties a device's results to the commands of one write. Tasmota numbers neither, but answers in order.
import { asText, getMember, type JsonObject, type MqttCommandContext, type MqttMessage, WotError } from '../../index';
import { meaningOf, namesOfRelay, objectIn } from './messages';

export interface TasmotaCommand {
  readonly name: string;
  readonly payload: string;
  /** For a relay: the device's words for off and on. */
  readonly words?: readonly string[] | undefined;
}

interface AwaitedResult {
  readonly command: TasmotaCommand;
  /** A failure that may as well be the answer to another client. It counts unless a success follows. */
  doubt?: JsonObject;
  cancelTimer: () => void;
  settle(result: JsonObject | WotError | undefined): void;
}

/** The ms that a device gets to answer. After that the command counts as sent, as any MQTT message does. */
const PATIENCE = 2_000;
/** A locked shutter reports its position first, and that it is locked a moment later. */
const LOCK_NOTICE = 150;

/** The members by which a command is answered, in upper case. A dimmer's index differs between command and result. */
function answersTo(name: string): string[] {
  const upper = name.toUpperCase();
  const stem = upper.replace(/\d+$/, '');
  return stem === 'POWER' ? namesOfRelay(upper) : [upper, stem];
}

function rejection({ name, payload }: TasmotaCommand, result: JsonObject): WotError {
  const text = `the device answered ${JSON.stringify(result).slice(0, 100)} to ${`${name} ${payload}`.trim()}`;
  return new WotError('rejected', text, { cause: { body: result } });
}

export class TasmotaResults {
  private readonly awaited = new Set<AwaitedResult>();

  constructor(private readonly context: MqttCommandContext) {}

  /** Call before sending. Gives the result, a refusal, or undefined where the device stays silent. */
  expect(command: TasmotaCommand): Promise<JsonObject | WotError | undefined> {
    const { context } = this;
    return new Promise((resolve) => {
      const giveUp = (): void => entry.settle(entry.doubt && rejection(command, entry.doubt));
      const entry: AwaitedResult = {
        command,
        cancelTimer: context.startTimeout(Math.min(PATIENCE, context.timeout / 2), giveUp),
        settle: (result) => {
          entry.cancelTimer();
          this.awaited.delete(entry);
          resolve(result);
        },
      };
      this.awaited.add(entry);
    });
  }

  receive({ payload }: MqttMessage): void {
    const result = objectIn(payload);
    // The whole state is the answer to a read.
    if (!result || 'Uptime' in result) return;
    for (const entry of this.awaited) if (this.offer(entry, result)) return;
  }

  /** Returns whether the result is the answer to this command. */
  private offer(entry: AwaitedResult, result: JsonObject): boolean {
    const { command } = entry;
    if ('Command' in result) return this.offerFailure(entry, result);
    const names = answersTo(command.name);
    const member = Object.keys(result).find((key) => names.includes(key.toUpperCase()));
    if (member === undefined) return this.offerPosition(entry, result);
    const word = asText(result[member]) ?? '';
    const wanted = command.words && meaningOf(command.payload, []);
    // PowerLock and PowerOnState 4 keep a relay as it is.
    if (wanted !== undefined && meaningOf(word, command.words ?? []) === !wanted) entry.doubt = result;
    else entry.settle(/^(Error|Failed|Locked)$/.test(word) ? rejection(command, result) : result);
    return true;
  }

  /** Some firmware repeats the command as `Input`. */
  private offerFailure(entry: AwaitedResult, result: JsonObject): boolean {
    const input = asText(result.Input)?.split(' ')[0]?.toUpperCase();
    if (input === undefined ? entry.doubt : !answersTo(entry.command.name).includes(input)) return false;
    if (input === undefined) entry.doubt = result;
    else entry.settle(rejection(entry.command, result));
    return true;
  }

  private offerPosition(entry: AwaitedResult, result: JsonObject): boolean {
    const shutter = /^Shutter\D+(\d+)$/.exec(entry.command.name)?.[1];
    if (shutter === undefined || !getMember(result, `Shutter${shutter}`)) return false;
    entry.cancelTimer();
    entry.cancelTimer = this.context.startTimeout(LOCK_NOTICE, () => entry.settle(result));
    // One report may stand for a position and a tilt.
    return false;
  }
}
