import type { JsonObject } from '../../support/json';
import type { Capability } from './capabilities';

export interface TdHeader {
  /** After `urn:thingwire:`. */
  readonly id: string;
  readonly title: string;
  /** `tw:device`: the device or hub that serves the Thing. By it, a new address is followed. */
  readonly device?: string | undefined;
  /** `tw:identifiers`, such as `mac:<twelve digits>`. Things that share one are the same device, found twice. */
  readonly identifiers?: readonly string[];
  /** The form of every affordance, but for its `op`, `tw:resource` and `tw:member`. */
  readonly form?: { readonly href: string; readonly subprotocol: string };
  /** A security scheme. The default is `nosec`. */
  readonly security?: JsonObject | undefined;
  /** Further members, such as `base`, `description` or `tw:area`. Those that are undefined are left out. */
  readonly members?: JsonObject;
}

export interface AffordanceSpec {
  readonly title: string;
  readonly capability?: Capability | undefined;
  /** Further members. They replace those of the capability. */
  readonly members?: JsonObject | undefined;
  /** A setting or diagnostic gets no `@type`, so that no flow takes it for the device's purpose. */
  readonly category?: 'config' | 'diagnostic' | undefined;
  /** For a property. The default is `read`. */
  readonly access?: 'read' | 'write' | 'read-write';
  /** The `tw:resource` and `tw:member` for the header's form, or else forms of its own. */
  readonly target: readonly [resource: string, member: string] | { readonly forms: readonly JsonObject[] };
}

const PROPERTY_OPS = {
  read: ['readproperty', 'observeproperty', 'unobserveproperty'],
  write: ['writeproperty'],
  'read-write': ['readproperty', 'writeproperty', 'observeproperty', 'unobserveproperty'],
};

const defined = (members: JsonObject): JsonObject =>
  Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));

/** Writes the TD of one device. A key that is taken gets a number, so add affordances in an order that is stable. */
export class TdBuilder {
  private readonly types = new Set<string>();
  private readonly properties = new Map<string, JsonObject>();
  private readonly actions = new Map<string, JsonObject>();
  private readonly events = new Map<string, JsonObject>();
  private readonly skipped: string[] = [];

  constructor(private readonly header: TdHeader) {}

  get isEmpty(): boolean {
    return this.properties.size + this.actions.size + this.events.size === 0;
  }

  addType(type: string): void {
    this.types.add(type);
  }

  addProperty(key: string, spec: AffordanceSpec): void {
    const { access = 'read' } = spec;
    const flags = access === 'write' ? { writeOnly: true } : { readOnly: access === 'read', observable: true };
    this.add(this.properties, key, spec, PROPERTY_OPS[access], flags);
  }

  addAction(key: string, spec: AffordanceSpec): void {
    this.add(this.actions, key, spec, ['invokeaction'], { synchronous: true });
  }

  addEvent(key: string, spec: AffordanceSpec): void {
    this.add(this.events, key, spec, ['subscribeevent', 'unsubscribeevent'], {});
  }

  /** Names a part of the device that the TD leaves out, in `tw:skipped`. */
  skip(name: string): void {
    this.skipped.push(name);
  }

  build(): JsonObject {
    const { id, title, device, identifiers, form, security = { scheme: 'nosec' }, members } = this.header;
    const hasBulk = form && this.properties.size > 0;
    return defined({
      '@context': ['https://www.w3.org/2022/wot/td/v1.1', 'https://webthings.io/schemas', { tw: 'urn:thingwire:' }],
      '@type': this.types.size > 0 ? [...this.types] : undefined,
      id: `urn:thingwire:${id}`,
      title,
      ...members,
      'tw:device': device,
      'tw:identifiers': identifiers?.length ? identifiers : undefined,
      'tw:skipped': this.skipped.length > 0 ? this.skipped : undefined,
      securityDefinitions: { device: security },
      security: 'device',
      ...(hasBulk && { forms: [{ ...form, op: ['readmultipleproperties', 'writemultipleproperties'] }] }),
      properties: Object.fromEntries(this.properties),
      actions: this.actions.size > 0 ? Object.fromEntries(this.actions) : undefined,
      events: this.events.size > 0 ? Object.fromEntries(this.events) : undefined,
    });
  }

  private add(all: Map<string, JsonObject>, key: string, spec: AffordanceSpec, op: string[], flags: JsonObject): void {
    const { title, capability, members, category, target } = spec;
    let free = key;
    for (let number = 2; all.has(free); number++) free = `${key}_${number}`;
    if (!category) for (const type of capability?.thingTypes ?? []) this.types.add(type);
    const forms =
      'forms' in target
        ? target.forms
        : [{ ...this.header.form, op, 'tw:resource': target[0], 'tw:member': target[1] }];
    const categorised = category && { '@type': undefined, 'tw:category': category };
    all.set(free, defined({ title, ...capability?.schema, ...flags, ...members, ...categorised, forms }));
  }
}
