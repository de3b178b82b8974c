// Gen1 pushes only by CoIoT, which often needs setting up on the device. So one `/status` is polled for all its users.
import { type ConnectionContext, type JsonObject, listAt, macOf, memberAt, WotError } from '../../../index';
import type { RpcCall } from '../components/component';
import { ShellyConnection } from '../connection';
import { identify, type ShellyIdentity } from '../identity';
import { objectReply } from '../reply';
import { loginFor, type ShellyLogin, sparingLogins } from '../login';
import { hasChanged, revisionOf, type StatusRevision } from '../revision';
import { unlessAsleep } from '../sleep';
import { gen1Target } from './commands';
import { gen1Components, runsOnBattery } from './components';

const POLL_INTERVAL = 1_000;
const BATTERY_POLL_INTERVAL = 30_000;
const POLL_TIMEOUT = 5_000;
/** For so many ms after an answer, the address is taken to be the same device's, in the same mode. */
const TRUSTED_FOR = 2_000;
const EVENTS = new Map<unknown, string>([
  ['S', 'single_push'],
  ['SS', 'double_push'],
  ['SSS', 'triple_push'],
  ['L', 'long_push'],
  ['SL', 'short_long_push'],
  ['LS', 'long_short_push'],
]);

async function readIdentity(
  context: ConnectionContext,
  expected: unknown,
  signal: AbortSignal,
): Promise<ShellyIdentity> {
  return identify(
    await unlessAsleep(context, signal, (either) => context.requestJson('/shelly', {}, either)),
    expected,
  );
}

export class Gen1Connection extends ShellyConnection {
  private readonly login: ShellyLogin | undefined;
  private settings: JsonObject = {};
  private status: JsonObject = {};
  private revision: StatusRevision | undefined;
  private heardAt = performance.now();
  private pollNow: (() => void) | undefined;

  private constructor(context: ConnectionContext, identity: ShellyIdentity) {
    super(context, identity);
    this.login = loginFor(identity, context.credentials);
  }

  static async open(context: ConnectionContext, signal: AbortSignal): Promise<Gen1Connection> {
    const identity = await readIdentity(context, context.peer?.device, signal);
    const connection = new Gen1Connection(context, identity);
    await sparingLogins(identity, context.credentials, () => connection.readStatus(signal));
    return connection;
  }

  refresh(_resources: readonly string[], signal: AbortSignal): Promise<void> {
    return this.queue.share('status', signal, () => this.readStatus(signal));
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.refresh([], signal);
  }

  /** The first status is read before anyone listens, so an earlier press is not reported. */
  async startPush(signal: AbortSignal): Promise<() => void> {
    await this.probe(signal);
    const interval = runsOnBattery(this.identity) ? BATTERY_POLL_INTERVAL : POLL_INTERVAL;
    let cancel: (() => void) | undefined;
    const schedule = (delay: number): void => {
      cancel?.();
      cancel = this.pollNow === pollNow ? this.context.startTimeout(delay, poll) : undefined;
    };
    const poll = (): Promise<void> =>
      this.context
        .withDeadline(POLL_TIMEOUT, (deadline) => this.probe(deadline))
        .then(
          () => schedule(interval),
          (error: Error) => this.context.lost(error),
        );
    const pollNow = (this.pollNow = (): void => schedule(0));
    schedule(interval);
    return () => {
      if (this.pollNow === pollNow) this.pollNow = undefined;
      cancel?.();
    };
  }

  protected async command(resource: string, plan: () => readonly RpcCall[], signal: AbortSignal): Promise<void> {
    await this.queue.run(signal, async () => {
      if (!this.isTrusted) await this.readStatus(signal).catch(markUnsent);
      for (const call of plan()) {
        const target = gen1Target(this.identity.model, this.component(resource)!, call);
        await this.context.request(target, { login: this.login, isCommand: true }, signal);
        // The next command must know the mode that a bulb is in.
        if (call.params.mode !== undefined) this.heardAt = -Infinity;
      }
    });
    this.pollNow?.();
  }

  private get isTrusted(): boolean {
    return performance.now() - this.heardAt < TRUSTED_FOR;
  }

  private async readStatus(signal: AbortSignal): Promise<void> {
    // Another device may have got the address meanwhile, and a Basic login would give it the password.
    if (this.login && !this.isTrusted) await readIdentity(this.context, this.device, signal);
    const status = await this.get('/status', signal);
    if (macOf(status.mac) !== this.identity.mac) await readIdentity(this.context, this.device, signal);
    const revision = revisionOf(status);
    const isChanged = this.revision !== undefined && hasChanged(this.revision, revision);
    if (isChanged) this.identity = await readIdentity(this.context, this.device, signal);
    if (isChanged || !this.revision) this.settings = await this.get('/settings', signal);
    if (isChanged) this.context.outdated();
    const before = revision.uptime < (this.revision?.uptime ?? 0) ? {} : this.status;
    [this.status, this.revision, this.heardAt] = [status, revision, performance.now()];
    this.components = gen1Components(this.identity, this.settings, status);
    this.changed();
    this.emitPresses(before);
  }

  /** An input keeps only its last event, and counts them. */
  private emitPresses(before: JsonObject): void {
    listAt(this.status, 'inputs').forEach((input, id) => {
      const count = memberAt(before, `inputs.${id}.event_cnt`);
      const isNew = count !== undefined && count !== memberAt(input, 'event_cnt');
      if (isNew) this.emitButtonEvent(`input:${id}`, EVENTS.get(memberAt(input, 'event')));
    });
  }

  private async get(target: string, signal: AbortSignal): Promise<JsonObject> {
    const { context, login } = this;
    const reply = await unlessAsleep(context, signal, (either) => context.requestJson(target, { login }, either));
    return objectReply(reply, target);
  }
}

function markUnsent(error: unknown): never {
  throw error instanceof WotError ? new WotError(error.code, error.message, { ...error.details, unsent: true }) : error;
}
