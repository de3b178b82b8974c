import type { Channel, Reply, Request } from '../bindings/binding';
import { openChannel } from '../bindings/traced-channel';
import { type Codec, codecFor } from '../codecs/codecs';
import { toJsonText } from '../codecs/json-text';
import { essenceOf } from '../codecs/media-type';
import { payloadSchemaOf } from '../codecs/wire-schema';
import { WotError } from '../errors';
import { describesBytes } from '../schema/structure';
import type { Security } from '../security/security';
import { asText, isObject, type JsonObject, withNulls } from '../support/json';
import { formatPointer, valueAt } from '../support/json-pointer';
import { compileTemplate, type ExpandTemplate } from '../support/uri-template';
import type { Affordance, DataSchema, Form, Operation, Thing } from '../td/thing';
import { Conversion } from './conversion';
import type { Candidate } from './forms';
import { refusalOf } from './refusal';
import { ReplyDecoder } from './reply-decoder';
import type { ConsumerSettings } from './settings';

/** A message for a Thing, checked but not yet fitted to a form. */
export interface Outgoing {
  readonly value?: unknown;
  readonly variables?: JsonObject | undefined;
  /** In place of the form's href: an invocation's address, or a next page. */
  readonly url?: string | undefined;
  readonly actionId?: string | undefined;
}

/** One operation by one form, with all that is the same for each message worked out. */
export class PreparedForm {
  readonly form: Form;
  readonly security: Security;
  readonly channel: Channel;
  readonly decoder: ReplyDecoder;
  readonly conversion: Conversion;
  private readonly describesBytes: boolean;
  private readonly needsValue: boolean;
  private readonly expandHref: ExpandTemplate;
  private readonly takesValue: boolean;
  private readonly outgoingSchema: DataSchema | undefined;
  private readonly contextPrefix: string | undefined;
  private encoder: Codec | undefined;
  private bareRequest: Request | undefined;

  constructor(
    readonly candidate: Candidate,
    thing: Thing,
    affordance: Affordance | undefined,
    op: Operation,
    { accessTo, timeout, heartbeat, lenient, protocol: only }: ConsumerSettings,
  ) {
    const { form, protocol } = candidate;
    const { keyring, network } = accessTo(form.href);
    const { mapping } = form;
    const [outgoing, incoming] = schemasOf(affordance, op);
    this.form = form;
    this.security = protocol.credentials ? keyring.securityOf(protocol.credentials) : keyring.securityFor(form);
    this.expandHref = compileTemplate(form.href);
    this.takesValue = op.startsWith('write') || op === 'invokeaction';
    this.needsValue = affordance?.kind !== 'action' || incoming !== undefined;
    this.describesBytes = outgoing !== undefined && describesBytes(outgoing);
    this.contextPrefix = op === 'subscribeevent' ? asText(form.terms['tw:context']) : undefined;
    this.outgoingSchema = payloadSchemaOf(outgoing, mapping, mapping?.wrap);
    this.decoder = new ReplyDecoder(form, payloadSchemaOf(incoming, mapping, mapping?.unwrap));
    this.conversion = new Conversion(thing, affordance, op, form, only);
    const { security } = this;
    this.channel = openChannel(protocol, {
      thing,
      affordance,
      form,
      op,
      security,
      network,
      timeout,
      heartbeat,
      lenient,
    });
  }

  get codec(): Codec {
    return (this.encoder ??= codecFor(this.form.contentType, this.outgoingSchema));
  }

  request(message: Outgoing): Request {
    const isBare = message.value === undefined && !message.variables && !message.url && !message.actionId;
    return isBare ? (this.bareRequest ??= this.build(message)) : this.build(message);
  }

  /** The reply as it is on the wire, decoded. */
  payloadOf(reply: Reply): unknown {
    return this.channel.carriesValues ? reply.value : this.decoder.decode(reply);
  }

  /** The reply as a flow wants it, with NaN for "no value". Undefined where it has nothing at the form's pointer. */
  valueOf(reply: Reply): unknown {
    return this.conversion.fromWire(this.unwrapped(reply));
  }

  /** The members of an event's payload whose names start with the form's `tw:context`, if any has a value. */
  contextOf(reply: Reply): JsonObject | undefined {
    const prefix = this.contextPrefix;
    if (prefix === undefined) return undefined;
    const payload = withNulls(this.payloadOf(reply));
    const members = Object.entries(isObject(payload) ? payload : {});
    const context = members.filter(([name, value]) => name.startsWith(prefix) && value !== null);
    return context.length > 0 ? Object.fromEntries(context) : undefined;
  }

  /** The reply's value in the wire's own spelling and scale. */
  private unwrapped(reply: Reply): unknown {
    const payload = this.payloadOf(reply);
    const pointer = this.form.mapping?.unwrap;
    if (!pointer) return payload;
    // A codec returns text or bytes where it cannot parse the payload.
    if (this.needsValue && !this.channel.carriesValues && (typeof payload === 'string' || Buffer.isBuffer(payload))) {
      const expected = essenceOf(this.decoder.contentType) || 'JSON';
      const message = `the payload cannot be decoded as an object in ${expected}, so it has nothing at ${formatPointer(pointer)}`;
      throw new WotError('invalid-output', message);
    }
    return valueAt(payload, pointer);
  }

  /** The data of an entry in a log, as a flow wants it. */
  loggedValueOf(name: string, data: unknown): unknown {
    return withNulls(this.conversion.loggedFromWire(name, data));
  }

  /** Throws where the Thing answered with success, but its payload says otherwise. */
  checkAccepted(reply: Reply): void {
    const path = this.form.mapping?.error;
    const refusal = path && valueAt(this.payloadOf(reply), path);
    if (refusal) throw refusalOf('the Thing refused', { body: refusal });
  }

  private build({ value, variables, url, actionId }: Outgoing): Request {
    const { mapping } = this.form;
    const { sealBody, uriVariables: keys } = this.security;
    // A mapped form takes a Buffer whatever its schema says; in JSON, that is base64.
    const isUndescribed = mapping !== undefined && Buffer.isBuffer(value) && !this.describesBytes;
    value = this.conversion.toWire(value);
    if (mapping?.variable !== undefined && this.takesValue) {
      variables = { ...variables, [mapping.variable]: typeof value === 'object' ? toJsonText(value) : value };
      value = undefined;
    }
    if (sealBody) value = sealBody(value);
    const hasBody = value !== undefined && !this.channel.carriesValues;
    const body = hasBody ? (isUndescribed ? codecFor(this.form.contentType) : this.codec).encode(value) : undefined;
    url ??= this.expandHref(keys ? { ...variables, ...keys } : variables);
    return { url, variables, body, value, actionId };
  }
}

function schemasOf(affordance: Affordance | undefined, op: Operation): [outgoing?: DataSchema, incoming?: DataSchema] {
  if (!affordance || op === 'readpastevents') return [];
  if (affordance.kind === 'property') return [affordance.schema, affordance.schema];
  if (affordance.kind === 'event') return [undefined, affordance.data];
  return op === 'invokeaction' ? [affordance.input, affordance.output] : [undefined, affordance.status];
}
