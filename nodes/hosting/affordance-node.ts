// What wot-host-property, wot-host-action and wot-host-event share: their place on a Thing, their status and errors.
import type { Node, NodeAPI, NodeMessage, NodeStatus } from 'node-red';
import type { OutputInfo } from '../../src/consumer/interaction';
import { toWotError, WotError } from '../../src/errors';
import type { HostedAffordance } from '../../src/host/affordances';
import type { HostedThing } from '../../src/host/hosted-thing';
import { rulesFor } from '../../src/schema/rules';
import type { JsonObject } from '../../src/support/json';
import type { DataSchema, Operation } from '../../src/td/thing';
import { type Fields, objectField, textField } from '../runtime/fields';
import { annotationsOf } from './annotations';
import { HostNode } from './host-node';
import { statusShower } from './status';

export class AffordanceNode {
  readonly name: string;
  readonly annotations: JsonObject;
  /** Undefined where the affordance could not be added. */
  thing: HostedThing | undefined;
  private readonly host: HostNode | undefined;
  private readonly show: (status: NodeStatus) => void;
  private failure: WotError | undefined;
  private ownStatus: NodeStatus = {};

  constructor(
    RED: NodeAPI,
    private readonly node: Node,
    private readonly fields: Fields,
  ) {
    this.name = textField(fields.affordance) ?? '';
    this.annotations = annotationsOf(fields);
    this.host = HostNode.of(RED, fields);
    this.show = statusShower(node);
  }

  /** Throws for a field that holds no JSON object. */
  schemaIn(field: string): DataSchema | undefined {
    const schema = objectField(this.fields[field], field, 'invalid-td');
    // Serving it would accept unchecked input, under a TD that is not valid.
    const warning = schema && rulesFor(schema).warning;
    if (warning)
      throw new WotError('invalid-td', `the field ${field} is no valid schema: ${warning.replace(/^.*?: /, '')}`);
    return schema;
  }

  /** Adds the affordance for as long as the node lives. `beforeRemoval` is called as it closes. */
  offer(define: () => HostedAffordance, beforeRemoval?: (thing: HostedThing, removed: boolean) => void): void {
    const { host, node } = this;
    try {
      const thing = host?.serve();
      if (!host || !thing)
        throw new WotError('unknown-thing', host?.failure ?? 'the node has no Thing; choose one in its dialog');
      const remove = thing.add(define());
      this.thing = thing;
      const leave = host.join(this.refresh);
      node.on('close', (removed: boolean, done: () => void) => {
        beforeRemoval?.(thing, removed);
        remove();
        void leave().finally(done);
      });
    } catch (error) {
      this.failure = toWotError(error, 'invalid-td');
      // A Thing that failed has logged its error already.
      if (!host?.failure) node.error(this.explain(this.failure));
    }
    this.refresh();
  }

  /** Passes the payload of each input to the Thing. */
  onInput(take: (thing: HostedThing, payload: unknown) => void): void {
    this.node.on('input', (msg, _send, done) => {
      try {
        if (!this.thing) throw this.failure as WotError;
        take(this.thing, msg.payload);
      } catch (error) {
        return done(this.explain(toWotError(error, 'invalid-input')));
      }
      done();
    });
  }

  /** The message for something that a client asked of the affordance. */
  messageFor(op: Operation, payload: unknown): NodeMessage {
    const { id: thing = '', title = '' } = this.thing?.identity ?? {};
    const wot: OutputInfo = { thing, title, affordance: this.name, op, timestamp: new Date().toISOString() };
    return { payload, topic: this.name, wot };
  }

  /** Shown unless there is an error to show. */
  setStatus(status: NodeStatus): void {
    this.ownStatus = status;
    this.refresh();
  }

  private explain({ code, message }: WotError): WotError {
    const title = this.host?.thing?.identity.title ?? 'Hosted Thing';
    return new WotError(code, `${title}: ${JSON.stringify(this.name)}: ${message}`);
  }

  private readonly refresh = (): void => {
    const trouble = this.host?.trouble;
    if (this.failure) this.show({ fill: 'red', shape: 'ring', text: this.failure.message });
    else this.show(trouble ? { fill: 'yellow', shape: 'ring', text: trouble } : this.ownStatus);
  };
}
