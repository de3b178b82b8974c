// What the nodes with an input share: finding the Thing and the affordance, the status, and ending each message once.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI, NodeMessage } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import { missingCompanion } from '../../src/consumer/forms';
import type { CallOptions } from '../../src/consumer/interaction';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { offers } from '../../src/consumer/offers';
import { abandoned } from '../../src/net/queue';
import { isOutage, toWotError, WotError } from '../../src/errors';
import { limits, overLimit } from '../../src/limits';
import { Abort } from '../../src/net/abort';
import { notInstalled } from '../../src/support/companions';
import type { Fields } from './fields';
import { OwnThing } from './own-thing';
import {
  affordancesOfKind,
  type SelectionPurpose,
  type Selection,
  selectionOf,
  type SelectedKeys,
  uriVariablesOf,
} from './selection';
import { StatusDisplay, type StatusName } from './status';
import { ThingsOfNode } from './things-of-node';

type Send = (messages: NodeMessage | (NodeMessage | null)[]) => void;
type Done = (error?: Error) => void;

export interface NodeCall {
  readonly thing: ConsumedThing;
  readonly target: SelectedKeys;
  readonly msg: NodeMessage;
  readonly options: CallOptions;
  /** For what goes out before the call has ended. */
  readonly send: Send;
}

/** Resolves with the message for the first output, if there is one. */
export type Operate = (call: NodeCall) => Promise<NodeMessage | undefined>;

export class RequestNode {
  private readonly things: ThingsOfNode;
  private readonly select: Selection;
  private readonly uriVariables: ReturnType<typeof uriVariablesOf>;
  private readonly status: StatusDisplay;
  /** Messages that wait for the Thing's TD, in order. */
  private readonly waiting = new Set<Abort>();
  private outcome: WotError | 'connected' | undefined;
  private fault: StatusName | WotError | undefined;
  private running = 0;
  /** Counts the calls, since one that fails after a later one has succeeded says nothing about the present. */
  private calls = 0;
  private latestSuccess = 0;
  private closed = false;

  constructor(
    RED: NodeAPI,
    private readonly node: Node,
    fields: Fields,
    private readonly purpose: SelectionPurpose,
    private readonly operate: Operate,
  ) {
    const own = new OwnThing(RED, fields, {
      changed: () => this.thingChanged(),
      replaced: () => {
        this.outcome = undefined;
        this.thingChanged();
      },
    });
    this.things = new ThingsOfNode(RED, own);
    this.select = selectionOf(RED, fields, purpose);
    this.uriVariables = uriVariablesOf(fields);
    this.status = new StatusDisplay(RED, node);
    // Status nodes may not exist until the whole flow has started.
    const starting = setImmediate(() => this.thingChanged());
    node.on('input', (msg, send, done) => this.receive(msg, send, done));
    node.on('close', (done: () => void) => {
      this.closed = true;
      clearImmediate(starting);
      for (const wait of this.waiting) wait.abort(abandoned(false));
      this.things.close(node);
      // The abandoned messages end in their errors before the node counts as closed.
      void nextTurn().then(done);
    });
  }

  /** Counts the long-running invocations that the node waits for. */
  countRunning(change: 1 | -1): void {
    this.running += change;
    this.refresh();
  }

  /** `since` is when the message came, if it has already waited for its Thing to be discovered. */
  private receive(msg: NodeMessage, send: Send, done: Done, since?: number): void {
    let link: ThingLink | undefined;
    try {
      if (this.closed) throw abandoned(false);
      const discovered = since === undefined && this.things.waitFor(msg);
      if (discovered) return this.after(discovered, undefined, done, (came) => this.receive(msg, send, done, came));
      link = this.things.linkFor(msg);
      if (link.consumed.thing) this.run(link.consumed, msg, send, done, since);
      else this.runOnceDescribed(link, msg, send, done);
    } catch (error) {
      this.fail(error, link?.consumed, done);
    }
  }

  private runOnceDescribed(link: ThingLink, msg: NodeMessage, send: Send, done: Done): void {
    const run = (since: number): void => this.run(link.consumed, msg, send, done, since);
    this.after((abort) => link.described(abort), link.consumed, done, run);
  }

  private after(
    wait: (abort: Abort) => Promise<void>,
    thing: ConsumedThing | undefined,
    done: Done,
    goOn: (since: number) => void,
  ): void {
    if (this.waiting.size >= limits.queuedMessages) {
      throw new WotError(
        'overloaded',
        `the messages waiting for its description are ${overLimit('queuedMessages')}; nothing was sent`,
      );
    }
    const since = performance.now();
    const abort = new Abort();
    this.waiting.add(abort);
    wait(abort)
      .then(() => goOn(since))
      .catch((error: unknown) => this.fail(error, thing, done))
      .finally(() => this.waiting.delete(abort));
  }

  private run(thing: ConsumedThing, msg: NodeMessage, send: Send, done: Done, since: number | undefined): void {
    const target = this.select(thing.thing!, thing.settings.protocol, msg);
    const onLateFailure = (failure: Promise<WotError>): void => {
      // The nodes that follow may change the message.
      const sent = { ...msg };
      void failure.then(
        (error) => this.closed || this.node.error(thing.explain(error, this.purpose.verb, target), sent),
      );
    };
    const options = { uriVariables: this.uriVariables(msg), caller: this.node, since, onLateFailure };
    const call = ++this.calls;
    this.operate({ thing, target, msg, options, send }).then(
      (output) => {
        if (call > this.latestSuccess) this.latestSuccess = call;
        if (this.outcome !== 'connected') this.record('connected');
        if (output) send(output);
        done();
      },
      (error: unknown) => this.fail(error, thing, done, call < this.latestSuccess),
    );
  }

  private fail(thrown: unknown, thing: ConsumedThing | undefined, done: Done, isOvertaken = false): void {
    const error = thing
      ? thing.explain(thrown, this.purpose.verb, this.fixedTarget(thing))
      : toWotError(thrown, 'unknown-thing');
    if (!isOvertaken || !isOutage(error)) this.record(error);
    done(error);
  }

  /** What the node is set to, where that does not depend on a message. */
  private fixedTarget({ thing, settings }: ConsumedThing): SelectedKeys {
    try {
      return this.select(thing!, settings.protocol);
    } catch {
      return undefined;
    }
  }

  private thingChanged(): void {
    const consumed = this.things.own.link?.consumed;
    this.fault = this.things.isBroken ? 'unknown-thing' : consumed && this.faultIn(consumed);
    // The node's last error is cleared once the Thing answers again.
    const isBack = consumed?.health.state === 'online' || consumed?.health.state === 'unheard';
    if (this.outcome instanceof WotError && isOutage(this.outcome) && isBack) this.outcome = undefined;
    this.refresh();
  }

  /** An error that every message would get, shown before the first one comes. */
  private faultIn(consumed: ConsumedThing): StatusName | WotError | undefined {
    const { thing, settings } = consumed;
    const { kind, verb } = this.purpose;
    // These can do without a form, or take their affordance from `msg.invocation`.
    if (!thing || verb === 'history' || verb === 'query' || verb === 'cancel') return undefined;
    for (const name of [this.fixedTarget(consumed) ?? []].flat()) {
      const affordance = affordancesOfKind(thing, kind).get(name);
      if (!affordance) return 'unknown-affordance';
      if (offers(thing, affordance, verb, settings.protocol)) continue;
      const companion = missingCompanion(affordance.forms);
      return companion ? notInstalled(companion) : 'unsupported';
    }
    return undefined;
  }

  private record(outcome: WotError | 'connected'): void {
    this.outcome = outcome;
    this.refresh();
  }

  private refresh(): void {
    const own = this.things.own.link;
    if (this.closed || (own && this.status.showTroubleOf(own))) return;
    const health = own?.consumed.health;
    const error = this.fault ?? health?.error ?? this.outcome;
    if (typeof this.fault === 'string') this.status.show(this.fault);
    else if (error instanceof WotError) this.status.showError(error);
    else if (this.running > 0) this.status.show('running', String(this.running));
    else if (health?.state === 'unheard') this.status.show('unheard');
    else this.status.show(this.outcome || health?.state === 'online' ? 'connected' : 'ready');
  }
}

/** The one key that a node for single affordances was given. */
export function single(target: SelectedKeys): string {
  if (typeof target === 'string') return target;
  if (target?.length === 1) return target[0]!;
  throw new WotError('unknown-affordance', 'this node takes one action at a time');
}
