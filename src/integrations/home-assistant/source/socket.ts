// Home Assistant's WebSocket API: the login, commands and subscriptions.
import {
  asText,
  type ConnectionContext,
  type DeviceWebSocket,
  getMember,
  isObject,
  type JsonObject,
  PendingReplies,
  WotError,
} from '../../../index';

export const SOCKET_PATH = '/api/websocket';

/** In bytes. A larger message is a listing, for which the memory that is left is checked first. */
const SMALL_MESSAGE = 65_536;
const LONGEST_REASON = 500;

function refusalOf(error: unknown): WotError {
  const status = asText(getMember(error, 'code')) ?? 'unknown_error';
  const body = asText(getMember(error, 'message'))?.slice(0, LONGEST_REASON) ?? status;
  const cause = { status, body };
  return status === 'unauthorized'
    ? new WotError('unauthorized', "Home Assistant does not allow this to the token's user", { cause })
    : new WotError('rejected', `Home Assistant answered: ${body}`, { cause });
}

export class ApiSocket {
  private socket!: DeviceWebSocket;
  private lastId = 0;
  private readonly replies = new PendingReplies<unknown, JsonObject>();
  private readonly subscriptions = new Map<unknown, (event: unknown) => void>();
  private readonly resultListeners = new Map<unknown, (result: unknown) => void>();

  private constructor(private readonly context: ConnectionContext) {}

  static async open(context: ConnectionContext, signal: AbortSignal): Promise<ApiSocket> {
    // People paste a token with the word that precedes it in a header.
    const token = context.credentials.token?.trim().replace(/^Bearer\s+/i, '');
    const advice = 'create a long-lived access token in your Home Assistant profile, under Security';
    if (!token) throw new WotError('unauthorized', `Home Assistant needs a token; ${advice}`);
    const api = new ApiSocket(context);
    api.socket = await context.openWebSocket(SOCKET_PATH, (data) => api.receive(data), signal);
    // The messages of the login have no id.
    const greeting = await api.replies.request(undefined, signal, () => undefined);
    if (greeting.type !== 'auth_required')
      throw new WotError('invalid-output', `${context.url} is not Home Assistant; check the address`);
    const answer = await api.replies.request(undefined, signal, () => api.send({ type: 'auth', access_token: token }));
    if (answer.type !== 'auth_ok') throw new WotError('unauthorized', `Home Assistant refused the token; ${advice}`);
    return api;
  }

  /** `onResult` is called before any later message is handled, which the promise cannot ensure. */
  async request(command: JsonObject, signal: AbortSignal, onResult?: (result: unknown) => void): Promise<unknown> {
    const id = ++this.lastId;
    if (onResult) this.resultListeners.set(id, onResult);
    try {
      const reply = await this.replies.request(id, signal, () => this.send({ id, ...command }));
      if (reply.success === false) throw refusalOf(reply.error);
      return reply.result;
    } finally {
      this.resultListeners.delete(id);
    }
  }

  /** It lasts as long as the socket. */
  subscribe(command: JsonObject, listener: (event: unknown) => void, signal: AbortSignal): Promise<unknown> {
    this.subscriptions.set(this.lastId + 1, listener);
    return this.request(command, signal);
  }

  private send(message: JsonObject): void {
    this.socket.send(JSON.stringify(message));
  }

  private receive(data: Buffer): void {
    const message: unknown = data.length > SMALL_MESSAGE ? this.context.parseListing(data) : JSON.parse(String(data));
    if (!isObject(message)) return;
    if (message.type === 'event') return this.subscriptions.get(message.id)?.(message.event);
    if (message.success === true) this.resultListeners.get(message.id)?.(message.result);
    this.replies.resolve(message.id, message);
  }
}

/** For a command that an older release lacks, or that the token's user may not give. */
export function unlessRefused(error: unknown): undefined {
  if (error instanceof WotError && error.cause?.status !== undefined) return undefined;
  throw error;
}
