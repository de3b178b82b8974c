// The one subscription of a session, with a monitored item for each observed variable.
import type { ChannelListener } from '@thingwire/node-red-wot';
import {
  AttributeIds,
  type ClientSessionPublishService,
  type ClientSessionRawSubscriptionService,
  DataChangeNotification,
  type DataValue,
  extractDataValueToPromote,
  type MonitoredItemCreateRequestOptions,
  type MonitoredItemCreateResult,
  MonitoringMode,
  type NodeId,
  promoteOpaqueStructure,
  PublishRequest,
  type PublishResponse,
  StatusChangeNotification,
  type StatusCode,
  TimestampsToReturn,
} from 'node-opcua-client';
import { Batch } from './batch';
import { decodeDataValue } from './decode';
import { isGood, statusError, statusIn, UaError } from './errors';
import type { UaNodes } from './nodes';
import type { UaServices } from './services';

const PUBLISHING_INTERVAL = 100;
/** In publishing intervals: an empty message every 10 s, and an end after a minute without a Publish. */
const [KEEP_ALIVE_COUNT, LIFETIME_COUNT] = [100, 600];
/** The changes of one variable that the server keeps while a message is on its way. */
const QUEUE_SIZE = 20;
/** The server answers, and will not push. */
const DECLINED = /^Bad(TooManyMonitoredItems|TooManySubscriptions|ServiceUnsupported|NotSupported|NotImplemented)$/;

interface MonitoredItem {
  readonly listener: ChannelListener;
  /** A value has come, so the next is a change. */
  hasValue: boolean;
}

type RawSession = ClientSessionRawSubscriptionService & ClientSessionPublishService;

/** It uses the services themselves, since the library's own subscription would also restore itself after an outage. */
export class UaSubscription {
  private readonly items = new Map<number, MonitoredItem>();
  private readonly raw: RawSession;
  private readonly creations: Batch<MonitoredItemCreateRequestOptions, MonitoredItemCreateResult>;
  private readonly deletions: Batch<number, StatusCode>;
  private id: Promise<number> | undefined;
  private lastHandle = 0;
  /** How many Publish requests are kept waiting at the server. */
  private publishing = 2;
  private acknowledgements: { subscriptionId: number; sequenceNumber: number }[] = [];
  private delivering: Promise<void> = Promise.resolve();

  constructor(
    private readonly services: UaServices,
    private readonly nodes: UaNodes,
  ) {
    const raw = (this.raw = services.session as unknown as RawSession);
    this.creations = new Batch(services.mostMonitoredItems, async (itemsToCreate) => {
      const request = {
        subscriptionId: await this.open(),
        timestampsToReturn: TimestampsToReturn.Neither,
        itemsToCreate,
      };
      return (await services.send(() => raw.createMonitoredItems(request))).results;
    });
    this.deletions = new Batch(services.mostMonitoredItems, async (monitoredItemIds) => {
      const request = { subscriptionId: await this.open(), monitoredItemIds };
      return (await services.send(() => raw.deleteMonitoredItems(request))).results;
    });
  }

  /** Resolves once the server has the item, or with false where it will not push. The signal ends the item. */
  async monitor(
    nodeId: NodeId,
    samplingInterval: number,
    listener: ChannelListener,
    signal: AbortSignal,
  ): Promise<boolean> {
    signal.throwIfAborted();
    const clientHandle = ++this.lastHandle;
    this.items.set(clientHandle, { listener, hasValue: false });
    signal.addEventListener('abort', () => this.items.delete(clientHandle));
    const request = {
      itemToMonitor: { nodeId, attributeId: AttributeIds.Value },
      monitoringMode: MonitoringMode.Reporting,
      requestedParameters: { clientHandle, samplingInterval, queueSize: QUEUE_SIZE, discardOldest: true },
    };
    try {
      const { statusCode, monitoredItemId } = await this.creations.add(request, signal);
      if (!isGood(statusCode)) throw statusError(statusCode);
      const remove = (): void => void this.deletions.add(monitoredItemId).catch(() => undefined);
      if (signal.aborted) remove();
      else signal.addEventListener('abort', remove);
      return true;
    } catch (error) {
      this.items.delete(clientHandle);
      if (error instanceof UaError && DECLINED.test(String(error.details.cause?.status))) return false;
      throw error;
    }
  }

  private open(): Promise<number> {
    const request = {
      requestedPublishingInterval: PUBLISHING_INTERVAL,
      requestedMaxKeepAliveCount: KEEP_ALIVE_COUNT,
      requestedLifetimeCount: LIFETIME_COUNT,
      maxNotificationsPerPublish: 0,
      publishingEnabled: true,
    };
    return (this.id ??= this.services
      .send(() => this.raw.createSubscription(request))
      .then(
        ({ subscriptionId }) => {
          for (let count = 0; count < this.publishing; count++) this.publish();
          return subscriptionId;
        },
        (error: Error) => {
          this.id = undefined;
          throw error;
        },
      ));
  }

  private publish(): void {
    if (this.services.connection.failure) return;
    const request = new PublishRequest({ subscriptionAcknowledgements: this.acknowledgements.splice(0) });
    this.raw.publish(request, (error: Error | null, response?: PublishResponse) => {
      if (response && !error) this.receive(response);
      else if (statusIn(error) === 'BadTooManyPublishRequests' && --this.publishing > 0) return;
      else if (statusIn(error) !== 'BadTimeout') return this.lose();
      this.publish();
    });
  }

  private lose(): void {
    this.services.connection.fail(
      new UaError('unreachable', `${this.services.connection.authority} ended the subscription`),
    );
  }

  private receive({
    subscriptionId,
    notificationMessage: { sequenceNumber, notificationData },
  }: PublishResponse): void {
    if (notificationData?.length) this.acknowledgements.push({ subscriptionId, sequenceNumber });
    for (const data of notificationData ?? []) {
      if (data instanceof StatusChangeNotification) return this.lose();
      if (data instanceof DataChangeNotification) this.delivering = this.delivering.then(() => this.deliver(data));
    }
  }

  private async deliver({ monitoredItems }: DataChangeNotification): Promise<void> {
    const changes = monitoredItems ?? [];
    const structures = extractDataValueToPromote(changes.map(({ value }) => value));
    // What stays opaque fails in decoding.
    if (structures.length > 0) await promoteOpaqueStructure(this.services.session, structures).catch(() => undefined);
    for (const { clientHandle, value } of changes) {
      const item = this.items.get(clientHandle);
      if (item) this.notify(item, value);
    }
  }

  private notify(item: MonitoredItem, dataValue: DataValue): void {
    const stored = !item.hasValue;
    item.hasValue = true;
    try {
      item.listener.next({ value: decodeDataValue(dataValue, this.nodes), stored });
    } catch (error) {
      item.listener.dropped(error as Error);
    }
  }
}
