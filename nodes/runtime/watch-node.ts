// What wot-observe and wot-subscribe share: one watch for the node's life, its status, and recording.
import type { Node, NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import type { Output, Selector, Watch, Watcher, WatchOptions, WatchState } from '../../src/consumer/interaction';
import { isOutage, toWotError, type WotError } from '../../src/errors';
import { sleeps } from '../../src/td/device-terms';
import type { Thing } from '../../src/td/thing';
import { type Fields, numberField, textField } from './fields';
import { outputWriter } from './output';
import { OwnThing } from './own-thing';
import { Recording } from './recording';
import { type SelectionPurpose, selectionOf, uriVariablesOf } from './selection';
import { StatusDisplay } from './status';

export type StartWatch = (thing: ConsumedThing, select: Selector, options: WatchOptions, node: WatchNode) => Watch;

export class WatchNode implements Watcher {
  private readonly own: OwnThing;
  private readonly status: StatusDisplay;
  private readonly write: ReturnType<typeof outputWriter>;
  private recording: Recording | undefined;
  private watch: Watch | undefined;
  private current: WatchState = { state: 'connecting' };
  /** The affordances whose values cannot be converted, which is reported once. */
  private readonly unconverted = new Map<string, WotError>();

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    fields: Fields,
    private readonly purpose: SelectionPurpose,
    startWatch: StartWatch,
    /** Changes a value that is sent. What is recorded stays as the Thing gave it, since nodes share a record. */
    private readonly convert?: (thing: Thing, output: Output) => Output,
  ) {
    this.status = new StatusDisplay(RED, node);
    this.write = outputWriter(RED, fields);
    // The first value or error may come at once, and the nodes that take it may not exist yet.
    const startSoon = (): NodeJS.Immediate => setImmediate(() => this.start(fields, startWatch));
    let starting = startSoon();
    this.own = new OwnThing(RED, fields, {
      changed: () => this.refresh(),
      replaced: () => {
        clearImmediate(starting);
        void this.stop();
        starting = startSoon();
      },
    });
    node.on('close', (done: () => void) => {
      clearImmediate(starting);
      this.own.close();
      void this.stop().then(done);
    });
  }

  next(output: Output): void {
    this.recording?.add(output);
    const converted = this.convert ? this.converted(output, this.convert) : output;
    if (converted) this.past(converted);
  }

  /** Sends without recording. */
  past(output: Output): void {
    try {
      this.node.send(this.write({}, output));
    } catch (error) {
      this.error(toWotError(error, 'invalid-output'));
    }
  }

  error(error: WotError): void {
    // A battery device is away most of the time, and the status says that it is asleep.
    if (isOutage(error) && sleeps(this.own.link?.consumed.thing?.document)) return;
    this.node.error(error, {});
  }

  state(state: WatchState): void {
    this.current = state;
    this.refresh();
  }

  private converted(output: Output, convert: (thing: Thing, output: Output) => Output): Output | undefined {
    const consumed = this.own.link?.consumed;
    const name = output.info.affordance as string;
    if (!consumed?.thing) return undefined;
    try {
      const converted = convert(consumed.thing, output);
      if (this.unconverted.delete(name)) this.refresh();
      return converted;
    } catch (thrown) {
      if (this.unconverted.has(name)) return undefined;
      const error = consumed.explain(thrown, this.purpose.verb, name);
      this.unconverted.set(name, error);
      this.refresh();
      this.error(error);
      return undefined;
    }
  }

  private start(fields: Fields, startWatch: StartWatch): void {
    const { RED, node, purpose } = this;
    const consumed = this.own.link?.consumed;
    try {
      if (!consumed) throw this.own.absence;
      const selection = selectionOf(RED, fields, purpose);
      const select: Selector = (thing) => {
        const target = selection(thing, consumed.settings.protocol);
        return typeof target === 'string' ? [target] : target;
      };
      const keep = numberField(fields.keep);
      if (keep)
        this.recording = new Recording(RED, node, consumed, purpose.kind, select, keep, textField(fields.store));
      const options = {
        uriVariables: uriVariablesOf(fields)(),
        poll: numberField(fields.poll),
        group: textField(fields.group),
      };
      this.watch = startWatch(consumed, select, options, this);
    } catch (thrown) {
      const error = consumed?.explain(thrown, purpose.verb, undefined) ?? toWotError(thrown, 'unknown-thing');
      this.state({ state: 'disconnected', error });
      this.error(error);
    }
  }

  private async stop(): Promise<void> {
    const { watch, recording } = this;
    this.watch = this.recording = undefined;
    this.current = { state: 'connecting' };
    this.unconverted.clear();
    await Promise.allSettled([watch?.close(), recording?.close()]);
  }

  private refresh(): void {
    const { link } = this.own;
    if (link && this.status.showTroubleOf(link)) return;
    // Silence is normal on an event's topic, so there the status says only that it is subscribed.
    const isUnheard = this.purpose.kind === 'property' && link?.consumed.health.state === 'unheard';
    const [unconverted] = this.unconverted.values();
    if (this.current.state === 'disconnected') this.status.showError(this.current.error);
    else if (unconverted) this.status.showError(unconverted);
    else if (this.current.state === 'connected' && isUnheard) this.status.show('unheard');
    else this.status.show(this.current.state);
  }
}
