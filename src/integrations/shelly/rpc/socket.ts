// JSON-RPC on a Shelly's WebSocket, with its digest login.
import { randomBytes, randomInt } from 'node:crypto';
import {
  type ConnectionContext,
  type DeviceWebSocket,
  isObject,
  type JsonObject,
  memberAt,
  numberAt,
  objectAt,
  parseObject,
  PendingReplies,
  textAt,
  WotError,
} from '../../../index';
import { missingPassword, NONCE_LIFE, outlastingThrottle, sha256, wrongPassword } from '../login';

const HA2 = sha256('dummy_method', 'dummy_uri');
const MOST_CHALLENGES = 3;

interface RpcChallenge {
  readonly realm: string;
  /** A number before firmware 2.0, and opaque text since. */
  readonly nonce: string | number;
  readonly isStale: boolean;
  readonly receivedAt: number;
  count: number;
}

/** By device and address: the challenge of a socket that was closed. A redeploy thus takes no new nonce. */
const keptChallenges = new Map<string, RpcChallenge>();

/** It is JSON text in the message of a 401. The Wall Display gives `nc` as text. */
function challengeIn(message: string): RpcChallenge {
  const { realm, nonce, nc, stale } = parseObject(message) ?? {};
  if (typeof realm !== 'string' || (typeof nonce !== 'string' && typeof nonce !== 'number')) throw wrongPassword();
  const isStale = stale === true || stale === 'true';
  return { realm, nonce, isStale, receivedAt: Date.now(), count: Number(nc) || 1 };
}

function answer(challenge: RpcChallenge, password: string): JsonObject {
  const { realm, nonce } = challenge;
  // Older firmware does not follow the count, and expects that of its challenge.
  const nc = typeof nonce === 'number' ? challenge.count : challenge.count++;
  const cnonce = randomInt(1, 2 ** 31);
  const response = sha256(sha256('admin', realm, password), nonce, nc, cnonce, 'auth', HA2);
  return { realm, username: 'admin', nonce, nc, cnonce, response, algorithm: 'SHA-256' };
}

export class RpcSocket {
  onNotification: ((method: string, params: JsonObject) => void) | undefined;
  private socket!: DeviceWebSocket;
  private readonly replies = new PendingReplies<unknown, JsonObject>();
  /** The device sends notifications to each `src` that it has heard from, so two clients must not share one. */
  private readonly src = `thingwire-${randomBytes(4).toString('hex')}`;
  private lastId = 0;
  private challenge: RpcChallenge | undefined;

  private constructor(private readonly context: ConnectionContext) {}

  static async open(context: ConnectionContext, signal: AbortSignal): Promise<RpcSocket> {
    const rpc = new RpcSocket(context);
    rpc.socket = await context.openWebSocket('/rpc', (data) => rpc.receive(data), signal);
    return rpc;
  }

  /** Make one call at a time. It is sent again only after a 401 or 429, by which the device says that it did nothing. */
  async call(method: string, params: JsonObject | undefined, signal: AbortSignal): Promise<unknown> {
    try {
      return await outlastingThrottle(this.context, signal, () => this.callWithLogin(method, params, signal));
    } catch (error) {
      // Ending the connection makes the next login pass through `sparingLogins`.
      if (error instanceof WotError && error.code === 'unauthorized') this.context.lost(error);
      throw error;
    }
  }

  keepLogin(device: string): void {
    if (typeof this.challenge?.nonce === 'string') keptChallenges.set(`${device} ${this.context.url}`, this.challenge);
  }

  /** One socket takes a kept challenge, since two could not keep its count in order. */
  resumeLogin(device: string): void {
    const key = `${device} ${this.context.url}`;
    const kept = keptChallenges.get(key);
    keptChallenges.delete(key);
    if (kept && Date.now() - kept.receivedAt < NONCE_LIFE) this.challenge ??= kept;
  }

  ping(signal: AbortSignal): Promise<void> {
    return this.socket.ping(signal);
  }

  private async callWithLogin(method: string, params: JsonObject | undefined, signal: AbortSignal): Promise<unknown> {
    const { password } = this.context.credentials;
    for (let challenges = 0; ; challenges++) {
      const id = ++this.lastId;
      const auth = this.challenge && password ? answer(this.challenge, password) : undefined;
      const frame = JSON.stringify({ id, src: this.src, method, params, auth });
      const reply = await this.replies.request(id, signal, () => this.socket.send(frame));
      if (!isObject(reply.error)) return reply.result;
      const code = numberAt(reply, 'error.code') ?? 'error';
      const message = textAt(reply, 'error.message') ?? 'no reason was given';
      // A nonce that the device has forgotten would count as a failed login, and prolong the 429.
      if (code === 429) this.challenge = undefined;
      if (code !== 401) {
        throw new WotError('rejected', `the Shelly refused ${method}: ${message}`, { cause: { status: code } });
      }
      if (!password) throw missingPassword();
      this.challenge = challengeIn(message);
      // Only the answer to a challenge that has just come tells that the password is wrong.
      if (challenges > 0 && (!this.challenge.isStale || challenges >= MOST_CHALLENGES)) throw wrongPassword();
    }
  }

  private receive(data: Buffer): void {
    const frame = parseObject(data.toString());
    const method = textAt(frame, 'method');
    if (method) this.onNotification?.(method, objectAt(frame, 'params'));
    else if (frame) this.replies.resolve(memberAt(frame, 'id'), frame);
    else this.context.trace.log('state', 'passed over a message that is no JSON object');
  }
}
