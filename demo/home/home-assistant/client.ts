// One client of the WebSocket API, as homeassistant/components/websocket_api serves it.
import { isDeepStrictEqual } from 'node:util';
import type { WebSocket } from 'ws';
import type { JsonObject } from '../../../src/support/json';
import type { SimulatedCore } from './core';
import type { ListedState } from './installation';

export interface ApiRefusal {
  readonly code: string;
  readonly message: string;
}

export interface ApiHost {
  readonly core: SimulatedCore;
  readonly token: string;
  readonly isAdmin: boolean;
  /** Sees each command first, and may refuse it. */
  received(command: JsonObject): ApiRefusal | undefined;
  callService(command: JsonObject): void;
}

/** The events that a user who is no administrator may subscribe to (auth/permissions/events.py). */
const OPEN_EVENTS = /^((area|device|entity|floor|label)_registry_updated|core_config_updated|state_changed)$/;
const CONTEXT = '01JF0000000000000000000000';

const compressed = ({ state, attributes }: ListedState): JsonObject => ({
  s: state,
  a: attributes,
  c: CONTEXT,
  lc: Date.now() / 1000,
});

function stateMessage(entityId: string, before: ListedState | undefined, after: ListedState | undefined): JsonObject {
  if (!after) return { r: [entityId] };
  if (!before) return { a: { [entityId]: compressed(after) } };
  const changed = Object.entries(after.attributes).filter(
    ([name, value]) => !isDeepStrictEqual(before.attributes[name], value),
  );
  const removed = Object.keys(before.attributes).filter((name) => !(name in after.attributes));
  const now = Date.now() / 1000;
  const added = {
    ...(before.state === after.state ? { lu: now } : { s: after.state, lc: now }),
    ...(changed.length > 0 && { a: Object.fromEntries(changed) }),
  };
  return { c: { [entityId]: { '+': added, ...(removed.length > 0 && { '-': { a: removed } }) } } };
}

export class ApiClient {
  private isAuthenticated = false;
  private lastId = 0;
  private readonly subscriptions = new Map<unknown, () => void>();

  constructor(
    private readonly socket: WebSocket,
    private readonly host: ApiHost,
  ) {
    socket.on('error', () => undefined);
    socket.on('close', () => this.subscriptions.forEach((stop) => stop()));
    socket.on('message', (data: Buffer) => {
      try {
        const message = JSON.parse(data.toString()) as JsonObject;
        if (this.isAuthenticated) this.serve(message);
        else this.authenticate(message);
      } catch {
        socket.close();
      }
    });
    this.send({ type: 'auth_required', ha_version: host.core.data.config.version });
  }

  private authenticate({ type, access_token: token }: JsonObject): void {
    this.isAuthenticated = type === 'auth' && token === this.host.token;
    if (this.isAuthenticated) return this.send({ type: 'auth_ok', ha_version: this.host.core.data.config.version });
    this.send({ type: 'auth_invalid', message: 'Invalid access token or password' });
    this.socket.close();
  }

  private serve(command: JsonObject): void {
    const { core } = this.host;
    const id = Number(command.id);
    const succeed = (result: unknown = null): void => this.send({ id, type: 'result', success: true, result });
    const fail = (error: ApiRefusal): void => this.send({ id, type: 'result', success: false, error });
    const notify = (event: JsonObject): void => this.send({ id, type: 'event', event });
    if (!(id > this.lastId)) return fail({ code: 'id_reuse', message: 'Identifier values have to increase.' });
    this.lastId = id;
    const refusal = this.host.received(command);
    if (refusal) return fail(refusal);

    switch (command.type) {
      case 'ping':
        return this.send({ id, type: 'pong' });
      case 'supported_features':
        return succeed();
      case 'get_config':
        return succeed(core.data.config);
      case 'get_states':
        return succeed([...core.states.values()]);
      case 'config/area_registry/list':
        return succeed(core.data.areas);
      case 'config/device_registry/list':
        return succeed(core.data.devices);
      case 'config/entity_registry/list':
        return succeed(core.data.entities);
      case 'config/entity_registry/get_entries': {
        const found: JsonObject = Object.fromEntries((command.entity_ids as string[]).map((each) => [each, null]));
        for (const entry of core.data.entities)
          if (entry.entity_id in found) found[entry.entity_id] = core.extendedEntry(entry);
        return succeed(found);
      }
      case 'call_service':
        this.host.callService(command);
        return succeed({ context: { id: CONTEXT, parent_id: null, user_id: null } });
      case 'subscribe_entities': {
        const forward = (...change: Parameters<typeof stateMessage>): void => notify(stateMessage(...change));
        core.on('state', forward);
        this.subscriptions.set(id, () => core.off('state', forward));
        succeed();
        return notify({ a: Object.fromEntries([...core.states].map(([key, state]) => [key, compressed(state)])) });
      }
      case 'subscribe_events': {
        if (!this.host.isAdmin && !OPEN_EVENTS.test(String(command.event_type)))
          return fail({ code: 'unauthorized', message: 'Unauthorized' });
        const forward = (type: string, data: JsonObject): void => {
          if (type === (command.event_type ?? type)) notify({ event_type: type, data, origin: 'LOCAL' });
        };
        core.on('event', forward);
        this.subscriptions.set(id, () => core.off('event', forward));
        return succeed();
      }
      case 'unsubscribe_events':
        this.subscriptions.get(command.subscription)?.();
        return this.subscriptions.delete(command.subscription)
          ? succeed()
          : fail({ code: 'not_found', message: 'Subscription not found.' });
      default:
        return fail({ code: 'unknown_command', message: 'Unknown command.' });
    }
  }

  private send(message: JsonObject): void {
    this.socket.send(JSON.stringify(message));
  }
}
