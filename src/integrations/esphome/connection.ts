// The connection that a device's nodes share. Entities are addressed by this connection's own listing, since their
// numeric keys may change with the firmware.
import { type ConnectionContext, type DeviceConnection, type JsonObject, WotError } from '../../index';
import { checkValue } from './entities/check-value';
import { type EntityAddress, presentMembers } from './entities/domain';
import { type EntityListing, type EsphomeEntity, listEntities } from './listing';
import { askInPlain } from './recognise';
import { EntityStates } from './states';
import { NativeApiClient } from './wire/client';
import { parseKey } from './wire/framing';
import type { Encodable } from './wire/protobuf';
import { EsphomeRefusal } from './wire/refusals';

const MOST_DIGESTS = 1_000;

/** By address, the listing that was seen last. It outlives a connection, since a device restarts to change it. */
const digests = new Map<string, string>();

const lacking = (what: string): WotError =>
  new WotError('unknown-affordance', `the device has no ${what}; it may have been renamed or removed in its YAML`, {
    unsent: true,
  });

export class EsphomeConnection implements DeviceConnection {
  readonly device: string;
  private readonly states: EntityStates;

  constructor(
    private readonly client: NativeApiClient,
    readonly listing: EntityListing,
    context: ConnectionContext,
  ) {
    this.device = `esphome:${listing.mac}`;
    this.states = new EntityStates(client, listing.entities, context);
  }

  refresh(resources: readonly string[], signal: AbortSignal): Promise<void> {
    return this.states.refresh(resources, signal);
  }

  checkAvailable(resource: string): void {
    this.entityAt(resource);
  }

  valueOf(resource: string, member: string): unknown {
    return this.states.valueOf(resource, member);
  }

  async write(resource: string, values: Readonly<JsonObject>, signal: AbortSignal): Promise<void> {
    const { model } = this.entityAt(resource);
    const properties = presentMembers(model.properties);
    for (const [member, value] of Object.entries(values)) {
      const property = properties.get(member);
      if (!property?.access) throw lacking(`writable "${member}" in ${resource}`);
      checkValue(property.title, value, { ...property.capability?.schema, ...property.members });
    }
    await this.command(resource, model.write!(values), signal);
    this.states.expectReport(resource, values);
  }

  async invoke(resource: string, member: string, input: unknown, signal: AbortSignal): Promise<void> {
    const { model } = this.entityAt(resource);
    const action = presentMembers(model.actions).get(member);
    if (!action) throw lacking(`action "${member}" in ${resource}`);
    if (action.needsState) await this.states.refresh([resource], signal);
    const before = this.states.get(resource);
    await this.command(resource, action.command(input, before), signal);
    if (model.properties && this.states.get(resource) === before) this.states.expectReport(resource, undefined);
  }

  /** The API cannot unsubscribe. */
  async startPush(signal: AbortSignal): Promise<() => void> {
    await this.states.refresh([...this.listing.entities.keys()], signal);
    return () => undefined;
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.client.ping(signal);
  }

  close(): void {
    this.client.close();
  }

  private entityAt(resource: string): EsphomeEntity {
    const entity = this.listing.entities.get(resource);
    if (!entity) throw lacking(`entity ${resource}`);
    return entity;
  }

  /** No command is acknowledged, but the ping behind it is. */
  private command(resource: string, fields: Encodable<EntityAddress>, signal: AbortSignal): Promise<void> {
    const { domain, info } = this.entityAt(resource);
    signal.throwIfAborted();
    this.client.send(domain.command!, { ...fields, key: info.key, deviceId: info.deviceId });
    return this.client.ping(signal);
  }
}

/** A device hangs up if it has no connection free. So does older firmware without a key, if it is offered one. */
async function explainHangUp(error: Error, context: ConnectionContext, signal: AbortSignal): Promise<WotError> {
  const info = context.credentials.psk ? await askInPlain(context, signal).catch(() => undefined) : undefined;
  if (info) return new EsphomeRefusal(info.usesPassword ? 'password' : 'needlessKey');
  return new WotError('unreachable', `${error.message}; the device may have no connection free for another client`);
}

function noteListing({ digest }: EntityListing, context: ConnectionContext): void {
  const isChanged = (digests.get(context.url) ?? digest) !== digest;
  digests.delete(context.url);
  digests.set(context.url, digest);
  if (digests.size > MOST_DIGESTS) digests.delete(digests.keys().next().value!);
  if (isChanged) context.outdated();
}

export async function connect(context: ConnectionContext, signal: AbortSignal): Promise<EsphomeConnection> {
  const { psk } = context.credentials;
  const client = new NativeApiClient({ key: psk ? parseKey(psk) : undefined });
  let listing: EntityListing;
  try {
    await client.open(context, signal);
    listing = await listEntities(client, signal);
  } catch (error) {
    throw client.failure && !client.hasAnswered ? await explainHangUp(client.failure, context, signal) : error;
  }
  if (client.failure) throw client.failure;
  client.onLost = (error) => context.lost(error);
  noteListing(listing, context);
  return new EsphomeConnection(client, listing, context);
}
