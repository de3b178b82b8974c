// Gen2 and later: reads, commands and push on one WebSocket.
import {
  type ConnectionContext,
  getMember,
  isObject,
  type JsonObject,
  listAt,
  memberAt,
  numberAt,
  setMember,
  type WotError,
} from '../../../index';
import { buttonSensorOf } from '../components/bthome';
import type { RpcCall, ShellyComponent } from '../components/component';
import { ShellyConnection } from '../connection';
import { identify, type ShellyIdentity } from '../identity';
import { objectReply } from '../reply';
import { sparingLogins } from '../login';
import { lastRevisions, revisionOf } from '../revision';
import { unlessAsleep } from '../sleep';
import { isUnknownCall, readDynamicComponents, staticComponents } from './components';
import { RpcSocket } from './socket';

/** The device does not report small changes, its signal or its own temperature. */
const REFRESH_INTERVAL = 60_000;
const BACKGROUND_TIMEOUT = 15_000;
const RECONFIGURED = /^(config_changed|component_added|component_removed)$/;
/** Within so many ms, the same press from a Bluetooth device and from its sensor is one. */
const SAME_PRESS = 300;

interface StatusNotification {
  readonly params: JsonObject;
  readonly isWhole: boolean;
}

/** A notification has only what changed, and null for what is gone. */
function merge(status: JsonObject, changes: JsonObject): void {
  for (const [name, value] of Object.entries(changes)) {
    const known = getMember(status, name);
    if (isObject(known) && isObject(value)) merge(known, value);
    else setMember(status, name, value);
  }
}

function readDeviceInfo(context: ConnectionContext, rpc: RpcSocket, signal: AbortSignal): Promise<unknown> {
  return rpc.call('Shelly.GetDeviceInfo', undefined, signal).catch((error: unknown) => {
    if (!isUnknownCall(error)) throw error;
    return context.requestJson('/shelly', {}, signal);
  });
}

export class RpcConnection extends ShellyConnection {
  private config: JsonObject = {};
  /** Each member is the same object as its component's `status`, so a merge changes both. */
  private status: JsonObject = {};
  private dynamic: readonly ShellyComponent[] = [];
  /** The revision at which `config` and `dynamic` were read. */
  private revision: string | undefined;
  /** Those that came during the read that is under way. */
  private notifications: StatusNotification[] | undefined;
  private lastPress = { press: '', from: '', at: 0 };

  private constructor(
    context: ConnectionContext,
    identity: ShellyIdentity,
    private readonly rpc: RpcSocket,
  ) {
    super(context, identity);
    rpc.onNotification = (method, params) => {
      if (method === 'NotifyEvent') listAt(params, 'events').forEach((event) => this.onEvent(event));
      else if (method === 'NotifyStatus' || method === 'NotifyFullStatus')
        this.onStatus(params, method !== 'NotifyStatus');
    };
  }

  static async open(context: ConnectionContext, signal: AbortSignal): Promise<RpcConnection> {
    const rpc = await unlessAsleep(context, signal, (either) => RpcSocket.open(context, either));
    const identity = identify(await readDeviceInfo(context, rpc, signal), context.peer?.device);
    const connection = new RpcConnection(context, identity, rpc);
    rpc.resumeLogin(identity.device);
    await sparingLogins(identity, context.credentials, () => connection.readStatus(signal));
    return connection;
  }

  refresh(resources: readonly string[], signal: AbortSignal): Promise<void> {
    return unlessAsleep(this.context, signal, (either) => this.read(resources, either));
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.rpc.ping(signal);
  }

  close(): void {
    this.rpc.keepLogin(this.device);
  }

  async readComponents(signal: AbortSignal): Promise<readonly ShellyComponent[]> {
    await this.readStatus(signal);
    return this.components;
  }

  /** The device has reported changes since the first request. */
  startPush(): Promise<() => void> {
    const next = (): (() => void) =>
      this.context.startTimeout(REFRESH_INTERVAL, () => {
        cancel = next();
        this.readInBackground();
      });
    let cancel = next();
    return Promise.resolve(() => cancel());
  }

  protected command(_resource: string, plan: () => readonly RpcCall[], signal: AbortSignal): Promise<void> {
    return this.queue.run(signal, async () => {
      for (const { method, params } of plan()) await this.rpc.call(method, params, signal);
    });
  }

  private async read(resources: readonly string[], signal: AbortSignal): Promise<void> {
    const isDynamic = (key: string): boolean => this.dynamic.some((component) => component.key === key);
    if (!resources.every(isDynamic)) await this.readStatus(signal);
    if (resources.some(isDynamic))
      await this.queue.share('dynamic', signal, () => this.update(() => this.readDynamic(signal)));
  }

  /** Also reads the configuration and the dynamic components, if the revision has changed. */
  private readStatus(signal: AbortSignal): Promise<void> {
    return this.queue.share('status', signal, async () => {
      await this.update(async () => (this.status = await this.readObject('Shelly.GetStatus', signal)));
      for (let tries = 0; tries < 3 && revisionOf(this.status).text !== this.revision; tries++) {
        await this.update(() => this.readConfig(signal));
      }
    });
  }

  /** A notification may be newer than the reply, and yet be handled before it, so each is applied again afterwards. */
  private async update(read: () => Promise<unknown>): Promise<void> {
    const meanwhile: StatusNotification[] = [];
    this.notifications = meanwhile;
    await read().finally(() => (this.notifications = undefined));
    this.components = [...staticComponents(this.identity, this.config, this.status), ...this.dynamic];
    for (const notification of meanwhile) this.apply(notification);
    this.changed();
  }

  private async readConfig(signal: AbortSignal): Promise<void> {
    const { text } = revisionOf(this.status);
    const known = this.revision ?? lastRevisions.get(this.device) ?? text;
    if (lastRevisions.has(this.device)) lastRevisions.set(this.device, text);
    if (known !== text) this.context.outdated();
    this.config = await this.readObject('Shelly.GetConfig', signal);
    if (this.context.peer?.sleeps !== true) await this.readDynamic(signal);
    this.revision = text;
  }

  private async readDynamic(signal: AbortSignal): Promise<void> {
    const page = (offset: number): Promise<unknown> =>
      this.rpc.call('Shelly.GetComponents', { dynamic_only: true, offset }, signal);
    this.dynamic = await readDynamicComponents(page, this.status);
  }

  private async readObject(method: string, signal: AbortSignal): Promise<JsonObject> {
    return objectReply(await this.rpc.call(method, undefined, signal), method);
  }

  private readInBackground(): void {
    this.context
      .withDeadline(BACKGROUND_TIMEOUT, (signal) => this.readStatus(signal))
      .catch((error: WotError) => error.code === 'rejected' || this.context.lost(error));
  }

  /** Gives the keys of the components that it is about. */
  private apply({ params, isWhole }: StatusNotification): string[] {
    return Object.entries(params).flatMap(([key, changes]) => {
      const status = this.component(key)?.status;
      if (!status || !isObject(changes)) return [];
      if (isWhole) for (const name of Object.keys(status)) delete status[name];
      merge(status, changes);
      return [key];
    });
  }

  private onStatus(params: JsonObject, isWhole: boolean): void {
    this.notifications?.push({ params, isWhole });
    for (const key of this.apply({ params, isWhole })) this.changed(key);
    const mayDiffer = Object.values(params).some(
      (part) => (memberAt(part, 'cfg_rev') ?? memberAt(part, 'pos_control')) !== undefined,
    );
    if (mayDiffer && revisionOf(this.status).text !== this.revision) this.readInBackground();
  }

  private onEvent(details: unknown): void {
    const event = String(memberAt(details, 'event'));
    if (RECONFIGURED.test(event)) {
      this.context.outdated();
      return this.readInBackground();
    }
    const from = this.component(memberAt(details, 'component'));
    if (!from) return;
    if (!from.type.startsWith('bthome')) return this.emitButtonEvent(from.key, event);
    const sensor =
      from.type === 'bthomedevice' ? buttonSensorOf(from, memberAt(details, 'idx'), this.components) : from;
    if (!sensor) return this.emitButtonEvent(from.key, event, (numberAt(details, 'idx') ?? 0) + 1);
    const last = this.lastPress;
    this.lastPress = { press: `${sensor.key} ${event}`, from: from.key, at: Date.now() };
    const isEcho = last.press === this.lastPress.press && last.from !== from.key && Date.now() - last.at < SAME_PRESS;
    if (isEcho) this.lastPress = last;
    else this.emitButtonEvent(sensor.key, event);
  }
}
