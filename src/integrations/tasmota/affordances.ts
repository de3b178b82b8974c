// Gives the affordances of one device their MQTT forms.
import { type AffordanceSpec, asText, type JsonObject, TdBuilder } from '../../index';
import type { TasmotaConfig, TasmotaTopics } from './config';
import type { TasmotaReport, TasmotaSetter } from './terms';

export interface TasmotaBroker {
  readonly href: string;
  readonly hasLogin: boolean;
}

type Spec = Omit<AffordanceSpec, 'target' | 'access'>;

/** The message that holds a value. Results hold only some of those in SENSOR. */
export type TasmotaFeed = 'state' | 'sensors' | 'sensors-and-results';

/** The first part of its kind has the plain key. */
export const keyOf = (key: string, number: number | undefined): string => `${key}${number ?? ''}`;

export class TasmotaAffordances {
  readonly builder: TdBuilder;
  private readonly setters: Record<string, TasmotaSetter> = {};
  private readonly availability: JsonObject;
  /** With SetOption4, a result comes on a topic that is named for its command. */
  private readonly results: string;

  constructor(
    readonly config: TasmotaConfig,
    private readonly topics: TasmotaTopics,
    private readonly broker: TasmotaBroker,
  ) {
    const { mac, members, offline, sleeps } = config;
    this.availability = { 'tw:availability': { topic: `${topics.telemetry}LWT`, offline } };
    this.results = `${topics.status}+`;
    this.builder = new TdBuilder({
      id: `tasmota:${mac}`,
      title: this.title,
      device: `tasmota:${mac}`,
      identifiers: [`mac:${mac}`],
      security: { scheme: broker.hasLogin ? 'basic' : 'nosec' },
      members: { description: asText(members.md) || undefined, 'tw:sleeps': sleeps || undefined },
    });
  }

  /** A device that was never named is told from the others by its topic. */
  get title(): string {
    const { members } = this.config;
    const names = [asText(members.dn), this.config.name('fn', 0)];
    return names.find((name) => name && name !== 'Tasmota') ?? (asText(members.t) || 'Tasmota');
  }

  addProperty(key: string, spec: Spec, feed: TasmotaFeed, report: TasmotaReport, setter?: TasmotaSetter): void {
    const { command, status, telemetry } = this.topics;
    const { sleeps } = this.config;
    const isState = feed === 'state';
    // A result's member is named for the command that asks for it. An empty ShutterPosition can start the motor.
    const query = isState && setter && report.paths[0]?.[0];
    const read = {
      href: this.broker.href,
      op: ['readproperty', 'observeproperty', 'unobserveproperty'],
      'mqv:filter': [
        feed === 'sensors' ? `${status}STATUS10` : this.results,
        telemetry + (isState ? 'STATE' : 'SENSOR'),
      ],
      'tw:prompt': { topic: command + (isState ? 'STATE' : 'STATUS'), payload: isState ? '' : '10' },
      'tw:tasmotaReport': sleeps
        ? { ...report, stored: true }
        : { ...report, ...(query && { query: command + query }) },
      'tw:missing': [null],
      // A sleeper's last values are read while it is away.
      ...(!sleeps && this.availability),
    };
    if (setter) this.setters[key] = setter;
    const forms = setter ? [read, this.commandForm('writeproperty', setter.command, setter)] : [read];
    this.builder.addProperty(key, { ...spec, access: setter ? 'read-write' : 'read', target: { forms } });
  }

  addAction(key: string, spec: Spec, command: string, text = ''): void {
    const forms = [this.commandForm('invokeaction', command, { command, text })];
    this.builder.addAction(key, { ...spec, target: { forms } });
  }

  addEvent(key: string, spec: Spec, report: TasmotaReport): void {
    const form = {
      href: this.broker.href,
      op: ['subscribeevent', 'unsubscribeevent'],
      'mqv:filter': this.results,
      'tw:tasmotaReport': report,
      ...(!this.config.sleeps && this.availability),
    };
    this.builder.addEvent(key, { ...spec, target: { forms: [form] } });
  }

  build(): JsonObject {
    const { setters: each } = this;
    const td = this.builder.build();
    if (Object.keys(each).length < 2) return td;
    return { ...td, forms: [this.commandForm('writemultipleproperties', 'Backlog', { each })] };
  }

  private commandForm(op: string, command: string, term: object): JsonObject {
    return {
      href: this.broker.href,
      op: [op],
      'mqv:topic': this.topics.command + command,
      'tw:tasmotaCommand': { results: this.results, ...term },
      ...this.availability,
    };
  }
}
