// Keeps the Things of one device or hub listed.
import { chosenOptions } from '../../../discovery/kind-options';
import { Pacer } from '../../../discovery/pacer';
import { Repeater } from '../../../discovery/repeat';
import type { DeviceSource, DiscoveredTd, SourceContext } from '../../../discovery/source';
import { isOutage, WotError } from '../../../errors';
import { limits } from '../../../limits';
import { Abort } from '../../../net/abort';
import { authorityOf } from '../../../support/address';
import { isObject, type JsonObject } from '../../../support/json';
import type { Lease } from '../../../support/shared';
import { deviceOf, peerOf, sleeps } from '../../../td/device-terms';
import type { DescribeContext, DeviceContext, DeviceKind } from '../../device/kind';
import type { Integration } from '../../integration';
import { adoptError } from '../errors';
import { descriptionChanges, type DeviceSession } from './session';
import type { SharedDevice } from './shared-device';
import { DeviceVisitor } from './visit';

const DEFAULT_INTERVAL = 60_000;
/** Each report of progress renews it, up to the longest. */
const DESCRIBE_TIMEOUT = 15_000;
const LONGEST_DESCRIPTION = 600_000;
const LONGEST_PROGRESS_TEXT = 200;
/** Changes come in bursts, as when a hub loads an integration. */
const SETTLING = 200;
const LEAST_PAUSE = 1_000;

export class DescribedDevice implements DeviceSource {
  isAsleep = false;
  private readonly visitor: DeviceVisitor;
  private readonly repeater = new Repeater(
    () => this.describe(),
    (error) => this.fail(error),
  );
  private readonly stopped = new Abort();
  private readonly lifetime = new AbortController();
  private readonly stopListening: () => void;
  private listed: readonly DiscoveredTd[] = [];
  private describedAt = -Infinity;
  private release: (() => void) | undefined;

  constructor(
    integration: Integration,
    private readonly kind: DeviceKind,
    private readonly context: SourceContext,
    private readonly leastInterval = 0,
  ) {
    this.visitor = new DeviceVisitor(integration, context.url, context.network, chosenOptions(kind, context.options));
    this.stopListening = descriptionChanges.add(authorityOf(this.visitor.address), () => this.describeSoon());
    this.repeater.runWithin();
  }

  get device(): string | undefined {
    return deviceOf(this.listed[0]?.document);
  }

  get peer(): JsonObject | undefined {
    return peerOf(this.listed[0]?.document);
  }

  get sleeps(): boolean {
    return this.listed.some(({ document }) => sleeps(document));
  }

  describeSoon(): void {
    // A sleeper is awake for a few seconds only.
    const settling = this.sleeps ? 0 : SETTLING;
    this.repeater.runWithin(Math.max(this.describedAt + LEAST_PAUSE - performance.now(), settling));
  }

  /** Its Things stay listed, since it will be back. */
  markAsleep(): void {
    const { sink } = this.context;
    this.isAsleep = true;
    for (const each of this.listed) sink.found(String(each.document.id), { ...each, available: false, asleep: true });
    sink.state({ state: 'ready' });
  }

  stop(): void {
    this.repeater.stop();
    this.stopListening();
    this.stopped.abort(new WotError('unreachable', 'the source has stopped', { local: true }));
    this.lifetime.abort();
    this.release?.();
  }

  private async describe(): Promise<number> {
    const { kind, context, stopped } = this;
    const { sink, keyring, network } = context;
    const { device, peer } = context.expected?.() ?? {};
    const listed: DiscoveredTd[] = [];
    const keys = new Set<string>();
    const pacer = new Pacer();
    const listing = (signal: AbortSignal, renew: () => void): Omit<DescribeContext, keyof DeviceContext> => ({
      previous: this.listed.map(({ document }) => document),
      peer,
      maxThings: limits.thingsPerSource,
      stopped: this.lifetime.signal,
      progress(text) {
        if (signal.aborted) return;
        renew();
        sink.progress?.(String(text).slice(0, LONGEST_PROGRESS_TEXT));
      },
      async add(document, { available } = {}) {
        signal.throwIfAborted();
        if (!isObject(document)) throw new WotError('invalid-td', 'its Thing Description is not an object');
        const discovered = { document, url: undefined, available };
        listed.push(discovered);
        keys.add(String(document.id));
        sink.found(String(document.id), discovered);
        if (pacer.due) await pacer.rest();
      },
      refuse(name, error) {
        keys.add(name);
        if (!signal.aborted) sink.refused(name, adoptError(error, 'invalid-td'));
      },
    });
    const options = {
      timeout: DESCRIBE_TIMEOUT,
      longest: LONGEST_DESCRIPTION,
      credentials: keyring.secrets(kind.credentials ?? []),
      device,
      abort: stopped,
      keep: kind.keepsConnection && !network.permits ? this.keep : undefined,
    };
    const interval = Math.max(kind.interval ?? DEFAULT_INTERVAL, this.leastInterval);
    this.describedAt = performance.now();
    try {
      await this.visitor.visit(options, (visit, signal, renew) =>
        kind.describe({ ...visit, ...listing(signal, renew) }, signal),
      );
    } catch (error) {
      if (stopped.reason || !this.sleeps || !isOutage(error as WotError)) throw error;
      this.markAsleep();
      return interval;
    }
    if (stopped.reason) throw stopped.reason;
    this.listed = listed;
    this.isAsleep = false;
    sink.retain(keys);
    sink.state({ state: 'ready' });
    return interval;
  }

  private readonly keep = (lease: Lease<SharedDevice>, { ended }: DeviceSession): void => {
    const lost = (): void => this.describeSoon();
    this.release?.();
    ended.on(lost);
    this.release = () => {
      ended.off(lost);
      lease.release();
    };
  };

  private fail(error: WotError): void {
    // Nothing is held to a server that fails. A half-open connection is thus replaced too.
    this.release?.();
    this.release = undefined;
    this.context.sink.state({ state: 'failed', error });
  }
}
