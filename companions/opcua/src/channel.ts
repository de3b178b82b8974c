// One operation by one form.
import type {
  ChannelListener,
  ChannelMessage,
  ChannelRequest,
  ProtocolChannel,
  ProtocolContext,
} from '@thingwire/node-red-wot';
import { type UaTarget, targetOf } from './href';
import { callMethod, readVariable, writeVariable } from './operations';
import { type SecurityLevel, securityLevelOf } from './security';
import { leaseSession, type SessionLease } from './shared-session';

/** The ms between the server's looks at a variable, unless the form has UA-EdgeTranslator's `pollingTime`. */
const SAMPLING_INTERVAL = 100;

export class UaChannel implements ProtocolChannel {
  readonly carriesValues = true;
  private readonly level: SecurityLevel;
  /** By endpoint, of which a URI variable can make several. */
  private readonly leases = new Map<string, SessionLease>();
  private last: { readonly url: string; readonly target: UaTarget } | undefined;

  constructor(private readonly context: ProtocolContext) {
    this.level = securityLevelOf(context.securityChoices, context.credentials);
  }

  async request({ url, value }: ChannelRequest, signal: AbortSignal): Promise<ChannelMessage> {
    const { op, affordance } = this.context;
    const target = this.targetAt(url);
    const session = await this.leaseFor(target).session(signal);
    const work = (): Promise<unknown> => {
      if (op === 'writeproperty') return writeVariable(session, target, value, signal);
      if (op === 'invokeaction') return callMethod(session, target, value, affordance.output, signal);
      return readVariable(session, target, signal);
    };
    return { value: await session.run(work, signal, op === 'writeproperty' || op === 'invokeaction') };
  }

  subscribe({ url }: ChannelRequest, listener: ChannelListener): { close(): void } {
    const target = this.targetAt(url);
    const controller = new AbortController();
    const { signal } = controller;
    this.monitor(target, listener, signal).catch((error: Error) => listener.ended(error));
    return { close: () => controller.abort() };
  }

  close(): void {
    for (const lease of this.leases.values()) lease.release();
    this.leases.clear();
  }

  private async monitor(target: UaTarget, listener: ChannelListener, closed: AbortSignal): Promise<void> {
    const { context } = this;
    const { pollingTime } = context.form.terms;
    const interval = typeof pollingTime === 'number' && pollingTime >= 0 ? pollingTime : SAMPLING_INTERVAL;
    // The pack closes a subscription that has not opened in time. This deadline comes first, and also ends a dead session.
    await context.withDeadline(context.timeout * 0.95, async (deadline) => {
      const signal = AbortSignal.any([deadline, closed]);
      const session = await this.leaseFor(target).session(signal, true);
      closed.throwIfAborted();
      closed.addEventListener(
        'abort',
        session.connection.onEnd((error) => listener.ended(error)),
      );
      const create = async (): Promise<boolean> =>
        session.subscription.monitor(await session.nodes.resolve(target.node), interval, listener, closed);
      if (await session.run(create, signal)) listener.opened({ probe: session.probe });
      else listener.declined();
    });
  }

  private targetAt(url: string): UaTarget {
    if (this.last?.url === url) return this.last.target;
    const { form, op, affordance } = this.context;
    const target = targetOf(url, { ...affordance, ...form.terms }, op === 'invokeaction');
    this.last = { url, target };
    return target;
  }

  private leaseFor({ endpoint }: UaTarget): SessionLease {
    const { context, level } = this;
    const lease =
      this.leases.get(endpoint) ?? leaseSession({ endpoint, level, credentials: context.credentials }, context);
    this.leases.set(endpoint, lease);
    return lease;
  }
}
