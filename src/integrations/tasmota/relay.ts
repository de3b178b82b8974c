// A relay's state, out of the several ways in which Tasmota reports it (MqttPublishPowerState in xdrv_02_9_mqtt.ino).
import {
  asText,
  getMember,
  type MqttMessage,
  type MqttTranslation,
  toArray,
  type TranslatorContext,
  WotError,
} from '../../index';
import { meaningOf, namesOfRelay, objectIn } from './messages';

const DISCOVERY_FILTER = 'tasmota/discovery/+/config';
/** The ms that a device gets to say what its words mean. */
const WORDS_TIMEOUT = 2_000;
const MAX_WAITING = 100;
const OPENING_BRACE = 0x7b;
const EMPTY = Buffer.alloc(0);

/** `tw:tasmota`: which relay of which device, and the topic that asks the device for its words for on and off. */
interface TasmotaTerm {
  readonly relay: string;
  readonly topic: string | undefined;
  readonly stateText: string | undefined;
}

interface RelayReport {
  readonly word: string;
  readonly message: MqttMessage;
}

/** Turns a device's messages into `ON` and `OFF` for one relay. A word whose meaning is not known is an error. */
class TasmotaRelay implements MqttTranslation {
  private readonly names: readonly string[];
  /** The device's own words for off and on: StateText1 and StateText2. */
  private readonly words: (string | undefined)[] = [];
  private readonly waiting: RelayReport[] = [];
  /** An observer gets each change once, although the device reports it on two topics. */
  private readonly isObserver: boolean;
  private stopAsking: (() => void) | undefined;
  private isOn: boolean | undefined;
  private hasReport = false;

  constructor(
    private readonly term: TasmotaTerm,
    private readonly context: TranslatorContext,
  ) {
    this.isObserver = context.op.startsWith('observe');
    this.names = namesOfRelay(term.relay.toUpperCase());
  }

  message(message: MqttMessage): void {
    const { topic, payload, stored } = message;
    const lastLevel = topic.slice(topic.lastIndexOf('/') + 1);
    if (payload.length === 0) return;
    if (payload[0] !== OPENING_BRACE && lastLevel.startsWith('POWER')) {
      if (this.names.includes(lastLevel)) this.report({ word: payload.toString(), message });
      return;
    }
    const members = objectIn(payload);
    if (!members) return this.notJson(message);
    this.learn([members.StateText1, members.StateText2]);
    const word = this.names.map((name) => members[name]).find((member) => member !== undefined);
    // A retained STATE is minutes old. It will do for a read that the device does not answer.
    if (word === undefined || (stored && (this.isObserver || this.hasReport))) return;
    this.report({ word: asText(word) ?? JSON.stringify(word), message });
  }

  /** Rules and drivers also publish text on RESULT, so only a message that names the relay is an error. */
  private notJson({ topic, payload }: MqttMessage): void {
    if (!this.names.some((name) => payload.includes(`"${name}"`))) return;
    this.isOn = undefined;
    this.context.dropped(new WotError('invalid-output', `the message on ${topic} is not valid JSON`), topic);
  }

  private report(report: RelayReport): void {
    // "Blink ON" answers the command to blink, and says nothing about the relay.
    if (report.word.startsWith('Blink ')) return;
    this.hasReport = true;
    if (this.waiting.push(report) > MAX_WAITING) this.waiting.shift();
    this.passOn(false);
    if (this.waiting.length === 0) return;
    // The value before is out of date, which an empty message tells a reader.
    this.context.next({ ...report.message, payload: EMPTY });
    this.stopAsking ??= this.askForWords();
  }

  /** Passes on the reports in order, as far as their words are known, or else with `isFinal` an error for each. */
  private passOn(isFinal: boolean): void {
    for (let [report] = this.waiting; report; [report] = this.waiting) {
      const { word, message } = report;
      const isOn = meaningOf(word, this.words);
      if (isOn === undefined && !isFinal) return;
      const isRepeat = this.isObserver && isOn === this.isOn;
      this.waiting.shift();
      this.isOn = isOn;
      if (isOn === undefined) this.context.dropped(unknownWord(word), message.topic);
      else if (!isRepeat) this.context.next({ ...message, payload: Buffer.from(isOn ? 'ON' : 'OFF') });
    }
    this.stopAsking?.();
  }

  private learn(words: readonly unknown[]): void {
    for (const index of [0, 1]) this.words[index] = asText(words[index]) ?? this.words[index];
    if (this.waiting.length > 0) this.passOn(false);
  }

  /** The device answers StateText, and has its words in its retained discovery message, in case it is asleep. */
  private askForWords(): () => void {
    const { context } = this;
    const { topic, stateText } = this.term;
    const receive = ({ payload }: MqttMessage): void => {
      const config = objectIn(payload);
      if (topic !== undefined && config?.t === topic) this.learn(toArray(getMember(config, 'state')));
    };
    const unsubscribe = context.subscribe(DISCOVERY_FILTER, receive);
    const stopTimer = context.startTimeout(WORDS_TIMEOUT, () => this.passOn(true));
    // If the question cannot be sent, the timeout reports the unknown word.
    if (stateText) context.publish(stateText, '').catch(() => undefined);
    return () => {
      this.stopAsking = undefined;
      stopTimer();
      unsubscribe();
    };
  }
}

function unknownWord(word: string): WotError {
  const said = JSON.stringify(word.slice(0, 40));
  const advice = 'check StateText1 and StateText2 in its console';
  return new WotError('invalid-output', `the relay reports ${said}, which is not known to mean on or off; ${advice}`);
}

export function startRelay(context: TranslatorContext): MqttTranslation | undefined {
  const [relay, topic, stateText] = ['relay', 'topic', 'stateText'].map((name) =>
    asText(getMember(context.value, name)),
  );
  return relay ? new TasmotaRelay({ relay, topic, stateText }, context) : undefined;
}
