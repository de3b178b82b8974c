import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { rulesFor } from '../schema/rules';
import { isObject, type JsonObject } from '../support/json';
import { Listeners } from '../support/listeners';
import {
  type HostedAction,
  type HostedAffordance,
  type HostedEvent,
  type HostedProperty,
  isReadable,
  isWritable,
} from './affordances';
import { type Payload, valueIn } from './client-payload';
import { HostFeed } from './feed';
import { type Identity, isSlug, isThingId } from './identity';
import { type HostedInvocation, Invocations, statusOf } from './invocations';
import { busy, Problem } from './problem';
import { checkClientValue, clientValueAsJson, joinAsObject, ownValueAsJson } from './values';

/** Names that no URL path or event stream can carry. */
const UNUSABLE_NAME = /^\.{0,2}$|[\p{Cc}\p{Cs}]/u;

/** Affordances are added in a burst, which counts as one change. */
const SETTLE_AFTER_ADDING = 20;
/** An affordance that is being replaced is back within this time, and keeps its subscribers. */
const SETTLE_AFTER_REMOVING = 2_000;

/** The state and behaviour of a Thing that we serve, whatever the protocol. Clients' faults are thrown as Problems. */
export class HostedThing {
  readonly properties = new Map<string, HostedProperty>();
  readonly actions = new Map<string, HostedAction>();
  readonly events = new Map<string, HostedEvent>();
  readonly invocations = new Invocations();
  readonly changes: HostFeed;
  readonly occurrences: HostFeed;
  /** Requests whose bodies are still arriving. */
  receiving = 0;

  /** JSON text. */
  private readonly values = new Map<string, string>();
  private readonly descriptionListeners = new Listeners();
  private settling: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(readonly identity: Identity) {
    if (!isThingId(identity.id))
      throw new WotError('invalid-td', 'the Thing id must be a URI, such as urn:example:meter');
    if (!isSlug(identity.slug)) {
      throw new WotError('invalid-td', `the slug "${identity.slug}" must be letters, digits, "-", "_" and "." only`);
    }
    const subscriberCount = { total: 0 };
    this.changes = new HostFeed(subscriberCount);
    this.occurrences = new HostFeed(subscriberCount);
    this.settleAfter(SETTLE_AFTER_ADDING);
  }

  /** Returns the function that removes the affordance again. */
  add(affordance: HostedAffordance): () => void {
    const { kind, name } = affordance;
    const siblings: Map<string, HostedAffordance> = this.affordancesOf(kind);
    if (UNUSABLE_NAME.test(name)) throw new WotError('invalid-td', `the ${kind} needs a name, on one line`);
    if (siblings.has(name)) throw new WotError('invalid-td', `another ${kind} of this Thing has the same name`);
    if (kind === 'property') this.setDefault(affordance);
    siblings.set(name, affordance);
    this.settleAfter(SETTLE_AFTER_ADDING);
    return () => {
      siblings.delete(name);
      if (kind === 'property') this.values.delete(name);
      this.settleAfter(SETTLE_AFTER_REMOVING);
    };
  }

  /** Tells the listener when the set of affordances is first known, and when it has changed. Returns the function that ends this. */
  watchDescription(listener: () => void): () => void {
    return this.descriptionListeners.add(listener);
  }

  /** Tells the listeners again, when the Thing has gained a protocol. */
  redescribe(): void {
    this.settleAfter(SETTLE_AFTER_ADDING);
  }

  /** Sets a value from the flow. Observers are told only of a change, so that mirrored Things cannot loop. */
  setProperty(name: string, value: unknown): void {
    const property = this.find('property', name);
    this.store(property, ownValueAsJson(value, property.schema));
  }

  /** Takes the value from before the property was replaced, if it still fits. Observers have heard of it already. */
  restoreProperty(name: string, json: string): void {
    const property = this.find('property', name);
    const fits = rulesFor(property.schema).checkOutgoing(JSON.parse(json)) === undefined;
    if (fits && isReadable(property)) this.values.set(name, json);
  }

  /** JSON text, or undefined while there is no value. */
  valueOf(name: string): string | undefined {
    return this.values.get(name);
  }

  emitEvent(name: string, data: unknown): void {
    const { data: schema } = this.find('event', name);
    this.occurrences.publish(name, ownValueAsJson(schema ? data : (data ?? null), schema));
  }

  find<K extends HostedAffordance['kind']>(kind: K, name: string): Extract<HostedAffordance, { kind: K }> {
    const affordance = this.affordancesOf(kind).get(name);
    if (!affordance) throw new Problem(404, `${this.identity.title} has no ${kind} "${name}".`);
    return affordance as Extract<HostedAffordance, { kind: K }>;
  }

  findReadable(name: string): HostedProperty {
    const property = this.find('property', name);
    if (!isReadable(property)) throw new Problem(405, `${name} is write-only.`, { allow: 'PUT' });
    return property;
  }

  readProperty(name: string): string {
    const json = this.values.get(this.findReadable(name).name);
    if (json === undefined) throw new Problem(503, `${name} has no value yet.`);
    return json;
  }

  /** Properties that have no value yet are left out. */
  readAllProperties(): string {
    return joinAsObject(this.values);
  }

  writeProperty(name: string, payload: Payload): void {
    const property = this.findWritable(name);
    const value = valueIn(payload, property.schema);
    checkClientValue(value, property.schema, name);
    this.applyWrite(property, value);
  }

  /** Writes all of them or none. */
  writeProperties(payload: Payload): void {
    if (this.closed) throw this.stopping();
    const schemas = Array.from(this.properties, ([name, { schema }]) => [name, schema] as const);
    const values = valueIn(payload, { type: 'object', properties: Object.fromEntries(schemas) });
    if (!isObject(values)) throw new Problem(400, 'The body must be an object of values, keyed by property name.');
    const writes = Object.entries(values).map(([name, value]) => {
      // A 404 or 405 would tell the client that writing several at once is not served.
      const property = this.properties.get(name);
      if (!property || !isWritable(property)) throw new Problem(400, `"${name}" is not a writable property.`);
      checkClientValue(value, property.schema, name);
      return { property, value };
    });
    for (const { property, value } of writes) this.applyWrite(property, value);
  }

  invokeAction(action: HostedAction, input: unknown, onEnd?: (ended: HostedInvocation) => void): HostedInvocation {
    this.admit();
    if (action.input) checkClientValue(input, action.input, action.name);
    return this.invocations.start(action, input, onEnd);
  }

  /** The statuses of each action's invocations, newest first. */
  queryAllActions(hrefOf: (invocation: HostedInvocation) => string | undefined): JsonObject {
    const statuses = (action: HostedAction): JsonObject[] =>
      this.invocations.of(action).map((invocation) => statusOf(invocation, hrefOf(invocation)));
    return Object.fromEntries(Array.from(this.actions, ([name, action]) => [name, statuses(action)]));
  }

  /** Throws unless there is room for one more request. */
  admit(): void {
    if (this.closed) throw this.stopping();
    if (this.receiving + this.invocations.underWay >= limits.hostRequests) {
      throw busy(`Requests and invocations under way are ${overLimit('hostRequests')}.`);
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.settling);
    this.invocations.failAll(new Problem(503, `${this.identity.title} stopped before the action had ended.`));
    this.changes.end(this.stopping());
    this.occurrences.end(this.stopping());
  }

  private stopping(): Problem {
    return busy(`${this.identity.title} is stopping or being redeployed.`);
  }

  private affordancesOf(
    kind: HostedAffordance['kind'],
  ): typeof this.properties | typeof this.actions | typeof this.events {
    return kind === 'property' ? this.properties : kind === 'action' ? this.actions : this.events;
  }

  private findWritable(name: string): HostedProperty {
    if (this.closed) throw this.stopping();
    const property = this.find('property', name);
    if (!isWritable(property)) throw new Problem(405, `${name} is read-only.`, { allow: 'GET, HEAD' });
    return property;
  }

  private applyWrite(property: HostedProperty, value: unknown): void {
    this.store(property, clientValueAsJson(value, property.schema));
    property.onWrite?.(value);
  }

  private store(property: HostedProperty, json: string): void {
    if (!isReadable(property) || this.values.get(property.name) === json) return;
    this.values.set(property.name, json);
    this.changes.publish(property.name, json);
  }

  private setDefault(property: HostedProperty): void {
    const { name, schema } = property;
    const value = schema.const ?? schema.default;
    if (value !== undefined && isReadable(property)) this.values.set(name, ownValueAsJson(value, schema));
  }

  private settleAfter(delay: number): void {
    clearTimeout(this.settling);
    if (!this.closed) this.settling = setTimeout(() => this.settle(), delay);
  }

  private settle(): void {
    const gone = new Problem(404, `${this.identity.title} no longer has this affordance.`);
    this.changes.end(gone, (name) => name !== undefined && !this.properties.has(name));
    this.occurrences.end(gone, (name) => name !== undefined && !this.events.has(name));
    this.descriptionListeners.emit();
  }
}
