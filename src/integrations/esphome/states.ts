// The last state of each entity on one connection, and the wait for those that are yet to come.
import { isDeepStrictEqual } from 'node:util';
import type { ConnectionContext, JsonObject } from '../../index';
import { Condition } from './condition';
import { type EntityAddress, type EsphomeState, presentMembers } from './entities/domain';
import { domains } from './entities';
import type { EsphomeEntity } from './listing';
import type { NativeApiClient } from './wire/client';
import { subscribeStates } from './wire/messages';

/** The first states have no end mark. After so many ms without another, the rest are taken to have no value. */
const FIRST_STATES_PAUSE = 1_000;
/** How long a read waits for the state that follows a command. Firmware holds states back for 100 ms by default. */
const REPORT_DELAY = 400;

const stateMessages = new Map(domains.flatMap(({ state }) => (state ? [[state.type, state] as const] : [])));

const addressOf = (type: number, { key, deviceId = 0 }: EntityAddress): string => `${type}/${deviceId}/${key}`;

export class EntityStates {
  private readonly resources = new Map<string, string>();
  private readonly states = new Map<string, EsphomeState>();
  /** The resources whose first state has not come. */
  private readonly awaited = new Set<string>();
  /** The resources that have not reported since a command, with the values that it wrote. */
  private readonly commanded = new Map<string, { values: JsonObject | undefined; cancel(): void }>();
  private readonly progress = new Condition();
  private isSubscribed = false;
  private cancelPause: (() => void) | undefined;

  constructor(
    private readonly client: NativeApiClient,
    private readonly entities: ReadonlyMap<string, EsphomeEntity>,
    private readonly context: Pick<ConnectionContext, 'changed' | 'emit' | 'startTimeout' | 'trace'>,
  ) {
    for (const [resource, { domain, info, model }] of entities) {
      if (domain.state) this.resources.set(addressOf(domain.state.type, info), resource);
      if (model.properties) this.awaited.add(resource);
    }
    client.onMessage = (type, payload) => this.receive(type, payload);
  }

  get(resource: string): EsphomeState | undefined {
    return this.states.get(resource);
  }

  valueOf(resource: string, member: string): unknown {
    const property = presentMembers(this.entities.get(resource)?.model.properties).get(member);
    const state = this.states.get(resource);
    return state && !state.isMissing ? property?.read(state) : undefined;
  }

  /** Subscribes at the first call, so that a connection for describing or for commands gets no states. */
  async refresh(resources: readonly string[], signal: AbortSignal): Promise<void> {
    if (!this.isSubscribed) this.client.send(subscribeStates);
    this.isSubscribed = true;
    await this.client.ping(signal);
    // The pause starts only now, so that a slow network does not pass for a device without values.
    if (!this.cancelPause) this.restartPause();
    await this.progress.until(() => resources.every((resource) => this.isCurrent(resource)), signal);
  }

  /** Call once the device has a command. A device reports nothing if the command changes nothing. */
  expectReport(resource: string, values: JsonObject | undefined): void {
    this.commanded.get(resource)?.cancel();
    const cancel = this.context.startTimeout(REPORT_DELAY, () => this.settle(resource));
    this.commanded.set(resource, { values, cancel });
  }

  private isCurrent(resource: string): boolean {
    if (this.awaited.has(resource)) return false;
    const command = this.commanded.get(resource);
    const isShown = ([member, value]: [string, unknown]): boolean =>
      isDeepStrictEqual(this.valueOf(resource, member), value);
    return !command || (command.values !== undefined && Object.entries(command.values).every(isShown));
  }

  private settle(resource: string): void {
    this.commanded.get(resource)?.cancel();
    this.commanded.delete(resource);
    this.progress.notify();
  }

  private restartPause(): void {
    this.cancelPause?.();
    if (this.awaited.size === 0) return;
    this.cancelPause = this.context.startTimeout(FIRST_STATES_PAUSE, () => {
      this.awaited.clear();
      this.progress.notify();
    });
  }

  private receive(type: number, payload: Buffer): void {
    const state = this.decode(type, payload);
    const resource = state && this.resources.get(addressOf(type, state));
    if (!resource) return;
    const { events } = this.entities.get(resource)!.model;
    if (events) {
      for (const [member, event] of presentMembers(events)) {
        const data = event.dataOf(state);
        if (data !== undefined) this.context.emit(resource, member, data);
      }
      return;
    }
    this.states.set(resource, state);
    if (this.awaited.delete(resource) && this.cancelPause) this.restartPause();
    this.settle(resource);
    this.context.changed(resource);
  }

  private decode(type: number, payload: Buffer): EsphomeState | undefined {
    try {
      return stateMessages.get(type)?.decode(payload);
    } catch (error) {
      return void this.context.trace.log('state', `skipped a message of type ${type}: ${(error as Error).message}`);
    }
  }
}
