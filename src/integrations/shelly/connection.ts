// What the connections of all generations share: the last known components, and commands that are checked by them.
import { type ConnectionContext, type DeviceConnection, type JsonObject, RequestQueue, WotError } from '../../index';
import type { ComponentMember, RpcCall, ShellyComponent } from './components/component';
import { BUTTON_EVENTS } from './components/inputs';
import { type KnownOffer, offerOf } from './components/types';
import type { ShellyIdentity } from './identity';

export abstract class ShellyConnection implements DeviceConnection {
  readonly device: string;
  /** One request at a time keeps nonce counts in order, and a Gen1 device cannot serve more. */
  protected readonly queue = new RequestQueue();
  protected components: readonly ShellyComponent[] = [];
  /** By key, worked out when first asked for after a change. */
  private readonly offers = new Map<string, KnownOffer | undefined>();
  private hasMissedComponent = false;

  protected constructor(
    protected readonly context: ConnectionContext,
    protected identity: ShellyIdentity,
  ) {
    this.device = identity.device;
  }

  abstract refresh(resources: readonly string[], signal: AbortSignal): Promise<unknown>;
  abstract probe(signal: AbortSignal): Promise<unknown>;
  /** Sends what `plan` gives, which it calls once it is this command's turn. */
  protected abstract command(resource: string, plan: () => readonly RpcCall[], signal: AbortSignal): Promise<void>;

  checkAvailable(resource: string): void {
    this.offer(resource);
  }

  valueOf(resource: string, member: string): unknown {
    return this.member(resource, member)?.value;
  }

  write(resource: string, values: Readonly<JsonObject>, signal: AbortSignal): Promise<void> {
    const plan = (): readonly RpcCall[] => {
      const fixed = Object.keys(values).find((name) => this.member(resource, name)?.access !== 'read-write');
      if (fixed !== undefined) throw lacking(resource, fixed);
      return this.offer(resource).write?.(values) ?? [];
    };
    return this.command(resource, plan, signal);
  }

  invoke(resource: string, member: string, _input: unknown, signal: AbortSignal): Promise<void> {
    const plan = (): readonly RpcCall[] => {
      const call = this.member(resource, member)?.call;
      if (!call) throw lacking(resource, member);
      return [call];
    };
    return this.command(resource, plan, signal);
  }

  protected component(key: unknown): ShellyComponent | undefined {
    return this.components.find((component) => component.key === key);
  }

  /** Call after the status of one component has changed, or after all were replaced. */
  protected changed(key?: string): void {
    if (key === undefined) this.offers.clear();
    else this.offers.delete(key);
    this.context.changed(key);
  }

  protected emitButtonEvent(key: string, event: unknown, data?: unknown): void {
    const [member] = BUTTON_EVENTS.get(String(event)) ?? [];
    if (member) this.context.emit(key, member, data);
  }

  private member(resource: string, name: string): ComponentMember | undefined {
    return this.offer(resource).members.find((member) => member.name === name);
  }

  private offer(resource: string): KnownOffer {
    if (!this.offers.has(resource)) {
      const component = this.component(resource);
      this.offers.set(resource, component && offerOf(component, this.components));
    }
    const offer = this.offers.get(resource);
    if (offer) return offer;
    // The profile may have changed while no node was connected. Once is enough, since an old node keeps asking.
    if (!this.hasMissedComponent) this.context.outdated();
    this.hasMissedComponent = true;
    const text = `the Shelly has no ${resource} now; if its profile was changed, choose from what it offers`;
    throw new WotError('rejected', text, { unsent: true });
  }
}

function lacking(resource: string, member: string): WotError {
  const remedy = resource.startsWith('cover:') ? 'calibrate it on its web page' : 'check its settings';
  return new WotError('rejected', `the Shelly's ${resource} takes no "${member}" now; ${remedy}`, { unsent: true });
}
