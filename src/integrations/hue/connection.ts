// All use of one bridge. Its event stream is open only while something is observed.
import {
  type ConnectionContext,
  type DeviceConnection,
  getMember,
  type JsonObject,
  RequestQueue,
  toArray,
  WotError,
} from '../../index';
import { connectivityOf, isConnectivity, unavailability } from './availability';
import { checkListedId, peerOf } from './certificate';
import { BridgeClient } from './client';
import { ControlUpdates, isControl } from './controls';
import { type HueResource, isPath, pathOf, resourcesIn, targetOf } from './resource';
import { recallCommand, scenesOf } from './scenes';
import { commandFor, propertiesOf } from './services';
import { type ResourceEvent, ResourceStore } from './store';

/** The ms for which a read shows whether a resource is available, while no event stream does. */
const CURRENT_FOR = 250;
const LISTING_TIMEOUT = 15_000;

const isAbsence = (error: unknown): boolean => error instanceof WotError && error.details.absent === true;

export class BridgeConnection implements DeviceConnection {
  readonly store = new ResourceStore();
  /** When the latest listing was asked for, by `performance.now()`. */
  listedAt = -Infinity;
  private readonly readAt = new Map<string, number>();
  private readonly relistings = new RequestQueue();
  private isStreaming = false;

  private constructor(
    private readonly context: ConnectionContext,
    private readonly client: BridgeClient,
  ) {}

  static async open(context: ConnectionContext, signal: AbortSignal): Promise<BridgeConnection> {
    const peer = peerOf(context.peer);
    const connection = new BridgeConnection(context, new BridgeClient(context, peer));
    await connection.list(signal);
    checkListedId(connection.store.ofTypes('bridge')[0]?.bridge_id, peer);
    return connection;
  }

  async list(signal: AbortSignal): Promise<void> {
    const askedAt = performance.now();
    await this.store.load(undefined, () => this.client.get('', signal));
    this.listedAt = askedAt;
    this.context.changed();
  }

  /** It asks even while the stream is open, since the bridge holds events back for up to a second. */
  async refresh(paths: readonly string[], signal: AbortSignal): Promise<void> {
    const { store } = this;
    const unknown = paths.filter((path) => !store.get(path));
    const links = this.isStreaming ? [] : paths.flatMap((path) => connectivityOf(store, path));
    await Promise.all([...new Set([...paths, ...links])].filter(isPath).map((path) => this.read(path, signal)));
    // A resource that the last listing lacked also needs its device and that device's connectivity.
    if (unknown.some((path) => store.get(path))) await this.list(signal);
    for (const path of paths) this.readAt.set(path, performance.now());
  }

  /** Only a current status refuses here. Before a command, `available` checks an older one with the bridge. */
  checkAvailable(path: string): void {
    const isCurrent = this.isStreaming || performance.now() - (this.readAt.get(path) ?? -Infinity) < CURRENT_FOR;
    const fault = isCurrent && unavailability(this.store, path);
    if (fault) throw fault;
  }

  valueOf(path: string, member: string): unknown {
    const service = this.store.get(path);
    return service && propertiesOf(service)[member]?.value;
  }

  async write(path: string, values: Readonly<JsonObject>, signal: AbortSignal): Promise<void> {
    const service = await this.available(path, signal);
    const properties = propertiesOf(service);
    const lacking = Object.keys(values).find((member) => !properties[member]?.access);
    if (lacking) throw new WotError('unsupported', `the device cannot set "${lacking}"`, { unsent: true });
    await this.client.put(path, commandFor(service, values), signal);
  }

  async invoke(path: string, member: string, input: unknown, signal: AbortSignal): Promise<void> {
    if (member === 'toggle') {
      await this.refresh([path], signal);
      return this.write(path, { on: this.valueOf(path, 'on') !== true }, signal);
    }
    await this.available(path, signal);
    if (member === 'identify') return this.client.put(path, { identify: { action: 'identify' } }, signal);
    if (member === 'recallScene') return this.recall(path, String(input), signal);
    throw new WotError('unsupported', `a Hue bridge has no action "${member}"`, { unsent: true });
  }

  async startPush(signal: AbortSignal): Promise<() => void> {
    const controls = new ControlUpdates();
    const stream = await this.client.openEvents((data) => this.receive(data, controls), signal);
    // The bridge does not repeat what happened before the stream was open.
    await this.list(signal);
    this.isStreaming = true;
    return () => {
      this.isStreaming = false;
      stream.close();
    };
  }

  probe(signal: AbortSignal): Promise<unknown> {
    return this.client.get('bridge', signal).catch((error: unknown) => {
      if (!isAbsence(error)) throw error;
    });
  }

  /** The listing decides whether a resource that is not found has gone. */
  private async read(path: string, signal: AbortSignal): Promise<void> {
    try {
      await this.store.load(path, () => this.client.get(path, signal));
    } catch (error) {
      if (!isAbsence(error)) throw error;
      if (this.store.get(path)) await this.list(signal);
    }
    this.context.changed(path);
  }

  /** Throws if the resource can take no command. It is read first only if its last known state says so. */
  private async available(path: string, signal: AbortSignal): Promise<HueResource> {
    const { store } = this;
    if (unavailability(store, path) ?? store.get(path)?.mode === 'streaming') await this.refresh([path], signal);
    const fault = unavailability(store, path);
    if (fault) throw fault;
    return store.get(path)!;
  }

  private async recall(groupPath: string, name: string, signal: AbortSignal): Promise<void> {
    const find = (): HueResource | undefined => scenesOf(this.store, groupPath).get(name);
    const known = find();
    // Without the stream, the scene may have been renamed, deleted or made since the listing.
    if (known && !this.isStreaming) await this.read(pathOf(known), signal);
    if (!find()) await this.list(signal);
    const scene = find();
    if (scene) return this.client.put(pathOf(scene), recallCommand(scene), signal);
    throw new WotError('invalid-input', `it has no scene "${name}"; check the name in the Hue app`, { unsent: true });
  }

  private receive(data: Buffer, controls: ControlUpdates): void {
    for (const message of this.messagesIn(data)) {
      const type = getMember(message, 'type');
      for (const resource of resourcesIn(getMember(message, 'data'))) this.apply({ type, resource }, controls);
    }
  }

  /** An event that cannot be read ends no subscription, and a new listing makes up for it. */
  private messagesIn(data: Buffer): readonly unknown[] {
    const { context } = this;
    try {
      return toArray(context.parseListing(data));
    } catch {
      context.trace.log('state', 'passed over an event that cannot be read');
      const list = (signal: AbortSignal): Promise<void> =>
        this.relistings.share('all', signal, () => this.list(signal));
      context.withDeadline(LISTING_TIMEOUT, list).catch((error: Error) => context.lost(error));
      return [];
    }
  }

  private apply(event: ResourceEvent, controls: ControlUpdates): void {
    const { context, store } = this;
    const { type, resource } = event;
    const path = pathOf(resource);
    if (store.apply(event)) context.outdated();
    for (const changed of new Set([path, ...(isConnectivity(path) ? store.siblingsOf(path) : [])]))
      context.changed(changed);
    if (type !== 'update' || !isControl(resource)) return;
    const control = store.get(path);
    const device = store.get(targetOf(control?.owner));
    for (const [member, data] of controls.occurrencesIn(resource, control, device)) context.emit(path, member, data);
  }
}
