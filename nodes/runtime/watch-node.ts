// What wot-observe and wot-subscribe share: one watch for the node's life, its status, and recording.
import type { Node, NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import type { Output, Selector, Watch, Watcher, WatchOptions, WatchState } from '../../src/consumer/interaction';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { toWotError, type WotError } from '../../src/errors';
import { type Fields, numberField, textField } from './fields';
import { outputWriter } from './output';
import { Recording } from './recording';
import { type Purpose, selectionOf, uriVariablesOf } from './selection';
import { StatusDisplay } from './status';
import { configuredLink, noThing } from './things-of-node';

export type StartWatch = (thing: ConsumedThing, select: Selector, options: WatchOptions, node: WatchNode) => Watch;

export class WatchNode implements Watcher {
  private readonly link: ThingLink | undefined;
  private readonly status: StatusDisplay;
  private readonly write: ReturnType<typeof outputWriter>;
  private recording: Recording | undefined;
  private watch: Watch | undefined;
  private current: WatchState = { state: 'connecting' };

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    fields: Fields,
    purpose: Purpose,
    startWatch: StartWatch,
  ) {
    this.link = configuredLink(RED, fields);
    this.status = new StatusDisplay(RED, node);
    this.write = outputWriter(RED, fields);
    const stopListening = this.link?.consumed.onChange(() => this.refresh());
    // The first value or error may come at once, and the nodes that take it may not exist yet.
    const starting = setImmediate(() => this.start(fields, purpose, startWatch));
    node.on('close', (done: () => void) => {
      clearImmediate(starting);
      stopListening?.();
      void Promise.allSettled([this.watch?.close(), this.recording?.close()]).then(done);
    });
  }

  next(output: Output): void {
    this.recording?.add(output);
    this.past(output);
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
    this.node.error(error, {});
  }

  state(state: WatchState): void {
    this.current = state;
    this.refresh();
  }

  private start(fields: Fields, purpose: Purpose, startWatch: StartWatch): void {
    const consumed = this.link?.consumed;
    try {
      if (!consumed) throw noThing();
      const selection = selectionOf(this.RED, fields, purpose);
      const select: Selector = (thing) => {
        const target = selection(thing, consumed.settings.protocol);
        return typeof target === 'string' ? [target] : target;
      };
      const keep = numberField(fields.keep);
      if (keep)
        this.recording = new Recording(this.node, consumed, purpose.kind, select, keep, textField(fields.store));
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

  private refresh(): void {
    if (this.link && this.status.showTroubleOf(this.link)) return;
    if (this.current.state === 'disconnected') this.status.showError(this.current.error);
    else this.status.show(this.current.state);
  }
}
