// The one connection to a Home Assistant. A resource is an entity's registry id, or the `entity_id` of one without.
import {
  asText,
  type ConnectionContext,
  type DeviceConnection,
  getMember,
  type JsonObject,
  wait,
  WotError,
} from '../../../index';
import { actionCall, readMember, writeCalls } from './commands';
import { changesDescription, pacedOutdated } from './description-changes';
import { domainOf, type EntityView, type ServiceCall } from './domain';
import { domainFor } from './domains';
import { EntityRegistry } from './entity-registry';
import { ApiSocket, unlessRefused } from './socket';
import { applyStates, type EntityState, isAvailable, temperatureUnitIn } from './states';

/** In ms. A rename removes the state and adds it again, which observers should not take for an outage. */
const RENAME_GRACE = 1_000;
/** In ms. Registry events come in bursts, and a source lists again before this has passed. */
const RELIST_DELAY = 2_000;
const RELIST_TIMEOUT = 30_000;
/** In ms. How long the first states may come after their subscription, and how often that is checked. */
const [STATES_DELAY, STATES_STEP] = [3_000, 20];

export class HomeAssistantConnection implements DeviceConnection {
  readonly states = new Map<string, EntityState>();
  readonly registry: EntityRegistry;
  /** Of `get_config`. */
  config: unknown;
  /** Stands in for the unit of temperature where `get_config` is refused. */
  private shownUnit: string | undefined;
  private isRelistDue = false;
  private readonly outdateInTurn: () => void;

  constructor(
    private readonly context: ConnectionContext,
    readonly socket: ApiSocket,
  ) {
    this.registry = new EntityRegistry(socket);
    this.outdateInTurn = pacedOutdated(context);
  }

  /** Each subscription precedes its listing, so that no change falls between them. */
  async start(signal: AbortSignal): Promise<void> {
    const { context, socket } = this;
    const follow = (type: string, listener: (data: unknown) => void): Promise<unknown> =>
      socket.subscribe({ type: 'subscribe_events', event_type: type }, (e) => listener(getMember(e, 'data')), signal);
    await Promise.all([
      follow('entity_registry_updated', (change) => this.entryChanged(change)),
      follow('device_registry_updated', () => context.outdated()).catch(unlessRefused),
      follow('area_registry_updated', () => context.outdated()).catch(unlessRefused),
      follow('core_config_updated', () => this.configChanged()).catch(unlessRefused),
      this.readConfig(signal).catch(unlessRefused),
    ]);
    await this.registry.refresh(signal);
    let isFirst = true;
    const onStates = (event: unknown): void => {
      applyStates(this.states, event, isFirst ? undefined : this.stateChanged);
      isFirst = false;
    };
    await socket.subscribe({ type: 'subscribe_entities' }, onStates, signal);
    // Home Assistant sends the states before it answers a later command. The API does not promise that.
    await this.probe(signal);
    for (let waited = 0; isFirst && waited < STATES_DELAY; waited += STATES_STEP)
      await wait(context, STATES_STEP, signal);
    if (this.temperatureUnit === undefined) this.shownUnit = temperatureUnitIn(this.states);
  }

  get temperatureUnit(): string | undefined {
    return asText(getMember(getMember(this.config, 'unit_system'), 'temperature')) ?? this.shownUnit;
  }

  refresh(_resources: readonly string[], signal: AbortSignal): Promise<unknown> {
    return this.probe(signal);
  }

  checkAvailable(resource: string): void {
    this.entityOf(resource);
  }

  valueOf(resource: string, member: string): unknown {
    return readMember(this.entityOf(resource), member);
  }

  async write(resource: string, values: Readonly<JsonObject>, signal: AbortSignal): Promise<void> {
    const entity = this.entityOf(resource);
    for (const call of writeCalls(entity, values)) await this.callService(entity, call, signal);
  }

  async invoke(resource: string, member: string, input: unknown, signal: AbortSignal): Promise<void> {
    const entity = this.entityOf(resource);
    await this.callService(entity, actionCall(entity, member, input), signal);
  }

  probe(signal: AbortSignal): Promise<unknown> {
    return this.socket.request({ type: 'ping' }, signal).catch(unlessRefused);
  }

  /** Home Assistant reports success for a call to an entity that is missing or unavailable (helpers/service.py). */
  private entityOf(resource: string): EntityView {
    const entry = this.registry.byId.get(resource);
    const entityId = entry?.entityId ?? resource;
    const state = this.states.get(entityId);
    if (state && isAvailable(state)) return { ...state, entityId, temperatureUnit: this.temperatureUnit };
    const text =
      entry?.isDisabled === true
        ? `${entityId} is disabled in Home Assistant; enable it there`
        : (entry ?? state)
          ? `${entityId} is unavailable in Home Assistant; check the device and its integration there`
          : `Home Assistant has no entity ${resource}; if it was removed, choose another one`;
    throw new WotError('unreachable', text, { unsent: true });
  }

  private callService({ entityId }: EntityView, [service, data]: ServiceCall, signal: AbortSignal): Promise<unknown> {
    const call = { domain: domainOf(entityId), service, target: { entity_id: entityId }, service_data: data };
    return this.socket.request({ type: 'call_service', ...call }, signal);
  }

  private readConfig(signal: AbortSignal): Promise<unknown> {
    return this.socket.request({ type: 'get_config' }, signal, (config) => (this.config = config));
  }

  private configChanged(): void {
    this.inBackground(async (signal) => {
      await this.readConfig(signal);
      this.context.outdated();
    });
  }

  private entryChanged(change: unknown): void {
    const entry = this.registry.apply(change);
    if (entry) this.report(entry.id, this.states.has(entry.entityId));
    this.context.outdated();
    if (this.isRelistDue) return;
    this.isRelistDue = true;
    this.context.startTimeout(RELIST_DELAY, () => {
      this.isRelistDue = false;
      this.inBackground((signal) => this.registry.refresh(signal));
    });
  }

  private inBackground(work: (signal: AbortSignal) => Promise<void>): void {
    const { context } = this;
    context.withDeadline(RELIST_TIMEOUT, work).then(
      () => context.changed(),
      (error: Error) => context.lost(error),
    );
  }

  private readonly stateChanged = (entityId: string, before?: EntityState, after?: EntityState): void => {
    const { context } = this;
    const registryId = this.registry.byEntityId.get(entityId)?.id;
    // A TD from before the entity had a registry entry names it by `entity_id`.
    const resources = registryId === undefined ? [entityId] : [registryId, entityId];
    for (const resource of resources) this.report(resource, after !== undefined);
    if (!before || !after) return registryId === undefined ? this.outdateInTurn() : context.outdated();
    if (changesDescription(before, after)) this.outdateInTurn();

    // The state of an event is the time of the last one, and is restored when the entity comes back.
    const { events } = domainFor(entityId);
    if (!events || after.state === before.state || !isAvailable(before) || Number.isNaN(Date.parse(after.state)))
      return;
    const entity = { ...after, entityId, temperatureUnit: this.temperatureUnit };
    for (const [member, event] of Object.entries(events)) {
      if (event.fires?.(entity) === false) continue;
      for (const resource of resources) context.emit(resource, member, event.data?.(entity));
    }
  };

  private report(resource: string, hasState: boolean): void {
    if (hasState) this.context.changed(resource);
    else this.context.startTimeout(RENAME_GRACE, () => this.context.changed(resource));
  }
}

export async function connect(context: ConnectionContext, signal: AbortSignal): Promise<HomeAssistantConnection> {
  const connection = new HomeAssistantConnection(context, await ApiSocket.open(context, signal));
  await connection.start(signal);
  return connection;
}
