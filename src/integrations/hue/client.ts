// The requests of API v2, with the key and within the bridge's limits.
import {
  asText,
  type ConnectionContext,
  getMember,
  type HttpOptions,
  type JsonObject,
  type Secrets,
  toArray,
  WotError,
} from '../../index';
import { type BridgePeer, certificateRule } from './certificate';
import { limitsOf } from './rate-limits';
import { type HueResource, resourcesIn } from './resource';

export const RESOURCE_PATH = 'clip/v2/resource';
export const KEY_HEADER = 'hue-application-key';

/** The bridge's words for a light that is off but has power, and for one that does not answer. */
const IS_OFF = /soft off/;
const IS_SILENT = /communication issues/;

export function keyIn({ apiKey }: Readonly<Secrets>): string {
  if (apiKey) return apiKey;
  const text = 'the Hue bridge needs an API key; pair it in the Things sidebar, by pressing its button';
  throw new WotError('unauthorized', text, { unsent: true });
}

const complaintsIn = (reply: unknown): string[] =>
  toArray(getMember(reply, 'errors')).map((error) => asText(getMember(error, 'description')) ?? 'no reason given');

/** Puts the bridge's own words in place of a bare status. */
function explain(error: unknown): never {
  if (!(error instanceof WotError)) throw error;
  const { code, cause, details } = error;
  if (cause?.status === 401 || cause?.status === 403) {
    throw new WotError(
      code,
      'the Hue bridge does not accept the API key; pair it again in the Things sidebar',
      details,
    );
  }
  const [complaint] = complaintsIn(cause?.body);
  throw complaint ? new WotError(code, `the Hue bridge refused: ${complaint}`, details) : error;
}

/** A status of success may come with errors. */
function checkDelivered(reply: unknown, command: JsonObject, isForGroup: boolean): void {
  // That a light is off is no fault in a command that switches it, or in one to a whole room.
  const [complaint] = complaintsIn(reply).filter((text) => !(IS_OFF.test(text) && (isForGroup || 'on' in command)));
  if (complaint === undefined) return;
  const details = { cause: { body: reply } };
  if (IS_OFF.test(complaint)) {
    throw new WotError('rejected', 'the light is off, and may ignore the value; write "on" with it', details);
  }
  if (!IS_SILENT.test(complaint)) throw new WotError('rejected', `the Hue bridge refused: ${complaint}`, details);
  const [code, which] = isForGroup ? (['rejected', 'every light'] as const) : (['unreachable', 'the device'] as const);
  throw new WotError(code, `the Hue bridge could not reach ${which} (${complaint}); check the power`, details);
}

export class BridgeClient {
  private readonly options: HttpOptions;

  constructor(
    private readonly context: ConnectionContext,
    peer: BridgePeer,
  ) {
    const key = keyIn(context.credentials);
    context.trace.conceal(key);
    this.options = { headers: { [KEY_HEADER]: key }, certificate: certificateRule(peer, context) };
  }

  /** `path` is a type, a type and an id, or empty for everything. */
  async get(path: string, signal: AbortSignal): Promise<HueResource[]> {
    const { context, options } = this;
    const ask = (): Promise<unknown> => context.requestJson(RESOURCE_PATH + (path && `/${path}`), options, signal);
    const reply = await limitsOf(context.url).read(context, signal, ask).catch(explain);
    const data = getMember(reply, 'data');
    const [complaint] = complaintsIn(reply);
    if (Array.isArray(data) && (data.length > 0 || !complaint)) return resourcesIn(data);
    if (complaint) throw new WotError('rejected', `the Hue bridge refused: ${complaint}`, { cause: { body: reply } });
    throw new WotError('invalid-output', `${context.url} does not answer in Hue's API v2; update the bridge`);
  }

  async put(path: string, json: JsonObject, signal: AbortSignal): Promise<void> {
    const { context } = this;
    const options = { ...this.options, method: 'PUT', json };
    const traits = { isForGroup: /^(grouped_light|scene|smart_scene)\//.test(path), effect: JSON.stringify(json) };
    const send = (): Promise<unknown> => context.requestJson(`${RESOURCE_PATH}/${path}`, options, signal);
    const reply = await limitsOf(context.url).command(context, signal, traits, send).catch(explain);
    checkDelivered(reply, json, traits.isForGroup);
  }

  openEvents(onData: (data: Buffer) => void, signal: AbortSignal): Promise<{ close(): void }> {
    const { context, options } = this;
    return limitsOf(context.url)
      .read(context, signal, () => context.openEventStream('eventstream/clip/v2', options, onData, signal))
      .catch(explain);
  }
}
