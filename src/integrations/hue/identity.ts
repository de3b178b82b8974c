// What is asked of a bridge without a key: who it is, and for a key.
import {
  asText,
  type CertificateRule,
  type DeviceContext,
  type FoundDevice,
  getMember,
  type Secrets,
  textAt,
  toArray,
  WotError,
} from '../../index';
import {
  acceptablePinIn,
  ANY_CERTIFICATE,
  bridgeIdOf,
  type BridgePeer,
  certificateRule,
  isFullId,
  NAME_ONLY,
} from './certificate';
import { limitsOf } from './rate-limits';

/** The round bridge of 2012, which has neither HTTPS nor API v2. */
const FIRST_MODEL = 'BSB001';
const BUTTON_NOT_PRESSED = 101;

export function foundBridge(id: unknown, model: unknown, name: unknown): FoundDevice | undefined {
  const bridgeId = bridgeIdOf(id);
  if (!bridgeId || model === FIRST_MODEL) return undefined;
  return { device: `hue:${bridgeId}`, title: asText(name) || 'Hue Bridge', isLocked: true };
}

/** Undefined if it answers with an error status, as behind a proxy that passes on only API v2. */
function readConfig(context: DeviceContext, certificate: CertificateRule, signal: AbortSignal): Promise<unknown> {
  const ask = (): Promise<unknown> => context.requestJson('/api/config', { certificate }, signal);
  return limitsOf(context.url)
    .read(context, signal, ask)
    .catch((error: unknown) => {
      if (!(error instanceof WotError) || error.cause?.status === undefined) throw error;
    });
}

/** Only a name of 16 hexadecimal digits counts, so that a mistyped address does not get the key. */
async function idInCertificate(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  const refusal = await readConfig(context, NAME_ONLY, signal).catch((error: unknown) => error);
  const name = textAt(refusal, 'cause.body.name');
  return isFullId(name) ? name : undefined;
}

export async function recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice | undefined> {
  const config = await readConfig(context, ANY_CERTIFICATE, signal);
  const id = config === undefined ? await idInCertificate(context, signal) : getMember(config, 'bridgeid');
  return foundBridge(id, getMember(config, 'modelid'), getMember(config, 'name'));
}

/** The first contact: what to demand of the bridge's certificate from now on. */
export async function identify(context: DeviceContext, signal: AbortSignal): Promise<BridgePeer> {
  const device = context.device ?? (await recognise(context, signal))?.device;
  const bridgeId = bridgeIdOf(device?.replace(/^hue:/, ''));
  if (!bridgeId) throw new WotError('invalid-output', `${context.url} is not a Hue bridge; check the address`);
  try {
    await readConfig(context, certificateRule({ bridgeId }, context), signal);
    return { bridgeId };
  } catch (error) {
    const publicKey = acceptablePinIn(error);
    if (publicKey) return { bridgeId, publicKey };
    throw error;
  }
}

export async function pair(context: DeviceContext, signal: AbortSignal): Promise<Secrets | undefined> {
  const certificate = certificateRule(await identify(context, signal), context);
  const options = { method: 'POST', json: { devicetype: 'thingwire#node-red' }, certificate };
  const ask = (): Promise<unknown> => context.requestJson('/api', options, signal);
  const [reply] = toArray(await limitsOf(context.url).read(context, signal, ask));
  const apiKey = asText(getMember(getMember(reply, 'success'), 'username'));
  if (apiKey) {
    context.trace.conceal(apiKey);
    return { apiKey };
  }
  const error = getMember(reply, 'error');
  if (getMember(error, 'type') === BUTTON_NOT_PRESSED) return undefined;
  const reason = asText(getMember(error, 'description')) ?? 'it gave no reason';
  throw new WotError('rejected', `the Hue bridge gave no key (${reason}); restart it and try again`);
}
