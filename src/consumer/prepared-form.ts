import type { Channel, Reply, Request } from '../bindings/binding';
import { type Codec, codecFor } from '../codecs/codecs';
import { fromWire, toWire } from '../codecs/mapping';
import type { Security } from '../security/security';
import type { JsonObject } from '../support/json';
import { valueAt } from '../support/json-pointer';
import { compileTemplate, type ExpandTemplate } from '../support/uri-template';
import type { Affordance, DataSchema, Form, Operation, Thing } from '../td/thing';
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
  private readonly expandHref: ExpandTemplate;
  private readonly takesValue: boolean;
  private readonly outgoingSchema: DataSchema | undefined;
  private encoder: Codec | undefined;
  private bareRequest: Request | undefined;

  constructor(
    readonly candidate: Candidate,
    thing: Thing,
    affordance: Affordance | undefined,
    op: Operation,
    { accessTo, timeout, lenient }: ConsumerSettings,
  ) {
    const { form, protocol } = candidate;
    const { keyring, network } = accessTo(form.href);
    const [outgoing, incoming] = schemasOf(affordance, op);
    this.form = form;
    this.security = keyring.securityFor(form);
    this.expandHref = compileTemplate(form.href);
    this.takesValue = op === 'writeproperty' || op === 'invokeaction';
    // A mapped payload is not what the schema describes.
    this.outgoingSchema = form.mapping ? undefined : outgoing;
    this.decoder = new ReplyDecoder(form, form.mapping?.unwrap || form.mapping?.values ? undefined : incoming);
    this.channel = protocol.open({ thing, affordance, form, op, security: this.security, network, timeout, lenient });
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

  /** The reply as a flow wants it. */
  valueOf(reply: Reply): unknown {
    const { mapping } = this.form;
    return mapping ? fromWire(mapping, this.payloadOf(reply)) : this.payloadOf(reply);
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
    if (mapping && this.takesValue) {
      value = toWire(mapping, value);
      if (mapping.variable !== undefined) {
        variables = { ...variables, [mapping.variable]: typeof value === 'object' ? JSON.stringify(value) : value };
        value = undefined;
      }
    }
    if (sealBody) value = sealBody(value);
    const body = value === undefined || this.channel.carriesValues ? undefined : this.codec.encode(value);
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
