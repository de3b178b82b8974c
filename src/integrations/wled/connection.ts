// Reads and commands go by HTTP, one at a time, since the firmware has one buffer for all JSON.
import {
  type ConnectionContext,
  type DeviceConnection,
  getMember,
  type JsonObject,
  numberAt,
  RequestQueue,
  wait,
  WotError,
} from '../../index';
import { refusal } from './control';
import { fetchOverview } from './json-api';
import { WledMirror } from './mirror';
import { WledPush } from './push';
import { type WledStatus } from './status';

/** The ms for which the last answer shows that it is still this controller at the address. */
const RECENT = 1_000;
/** A preset is loaded from its file after the reply. */
const PRESET_CHECKS = { count: 6, pause: 50 };
const ACTIONS: JsonObject = { toggle: { on: 't' }, restart: { rb: true } };

class WledConnection implements DeviceConnection {
  readonly device: string;
  private readonly queue = new RequestQueue();
  private updatesBegun = 0;
  private updatesDone = 0;
  private push: WledPush | undefined;

  constructor(
    private readonly context: ConnectionContext,
    private readonly mirror: WledMirror,
  ) {
    this.device = `wled:${mirror.status.mac}`;
  }

  /** Reads that wait together share one request. */
  refresh(_resources: readonly string[], signal: AbortSignal): Promise<void> {
    const { mirror, updatesBegun } = this;
    return this.queue.run(signal, async () => {
      if (this.updatesDone > updatesBegun) return;
      const number = ++this.updatesBegun;
      await mirror.update(signal);
      if (mirror.needsPresets) await mirror.updatePresets();
      this.updatesDone = number;
      this.context.changed();
    });
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.push?.check(signal) ?? this.refresh([], signal);
  }

  checkAvailable(): void {}

  valueOf(_resource: string, member: string): unknown {
    return this.mirror.controls.get(member)?.value;
  }

  write(_resource: string, values: Readonly<JsonObject>, signal: AbortSignal): Promise<void> {
    const { mirror } = this;
    const writes = (pattern: RegExp): boolean => Object.keys(values).some((key) => pattern.test(key));
    return this.queue.run(signal, async () => {
      // Names, the main segment and the other channels of a colour are taken as they are now.
      if (writes(/^(?!(on|brightness)$)/)) await mirror.update(signal, writes(/(effect|palette)$/i));
      else await this.identify(signal);
      if (writes(/^(preset|playlist)$/)) await mirror.updatePresets();
      const { ps, ...command } = this.commandFor(values);
      // The preset goes first, or it would undo the other values.
      if (ps !== undefined) await this.loadPreset(ps, signal);
      if (Object.keys(command).length > 0) await this.send(command, signal);
      await this.joinOrLeaveSync(getMember(command.udpn, 'recv'), signal);
    });
  }

  invoke(_resource: string, member: string, _input: unknown, signal: AbortSignal): Promise<void> {
    return this.queue.run(signal, async () => {
      const command = getMember(ACTIONS, member) as JsonObject | undefined;
      if (!command) throw new WotError('unsupported', `WLED has no action "${member}"`, { unsent: true });
      await this.identify(signal);
      await this.send(command, signal);
    });
  }

  async startPush(signal: AbortSignal): Promise<() => void> {
    const push = new WledPush(this.context, this.mirror, (deadline) => this.refresh([], deadline));
    await push.start(signal);
    this.push = push;
    return () => {
      this.push = undefined;
      push.stop();
    };
  }

  /** Without an open socket, nothing else would show that another controller has got the address. */
  private async identify(signal: AbortSignal): Promise<void> {
    if (!this.push?.hasSocket && performance.now() - this.mirror.updatedAt > RECENT) await this.mirror.update(signal);
  }

  private commandFor(values: Readonly<JsonObject>): JsonObject {
    if ('preset' in values && 'playlist' in values) throw refusal('give either a preset or a playlist');
    const command: JsonObject = {};
    for (const [key, value] of Object.entries(values)) {
      const write = this.mirror.controls.get(key)?.write;
      if (!write) throw refusal(`the controller has no "${key}" at present; its segments or presets have changed`);
      write(value, command);
    }
    return command;
  }

  private async send(command: JsonObject, signal: AbortSignal): Promise<void> {
    const json = { ...command, v: true };
    this.mirror.takeState(await this.context.requestJson('/json/state', { method: 'POST', json }, signal));
    this.context.changed();
  }

  /** A preset that only holds a command never shows as the current one, so the wait has an end. */
  private async loadPreset(id: unknown, signal: AbortSignal): Promise<void> {
    const isLoaded = ({ state }: WledStatus): boolean => state.ps === id || state.pl === id;
    await this.send({ ps: id }, signal);
    for (let check = 0; check < PRESET_CHECKS.count && !isLoaded(this.mirror.status); check++) {
      await wait(this.context, PRESET_CHECKS.pause, signal);
      await this.mirror.update(signal);
    }
    this.context.changed();
  }

  /** From 0.15 on, `recv` is ignored, and only says whether the controller is in a group. */
  private async joinOrLeaveSync(receives: unknown, signal: AbortSignal): Promise<void> {
    const { udpn } = this.mirror.status.state;
    if (receives === undefined || receives === getMember(udpn, 'recv')) return;
    await this.send({ udpn: { rgrp: receives ? numberAt(udpn, 'sgrp') || 1 : 0 } }, signal);
  }
}

export async function connect(context: ConnectionContext, signal: AbortSignal): Promise<DeviceConnection> {
  return new WledConnection(context, new WledMirror(context, await fetchOverview(context, signal)));
}
