// What a broker's reason codes mean to a flow. Codes below 128 are those of an MQTT 3.1.1 CONNACK.
import { ReasonCodes } from 'mqtt';
import { WotError } from '../../errors';
import { authorityOf } from '../../support/address';
import { asText, getMember } from '../../support/json';
import type { Login } from './connect-options';
import { hasWildcard } from '../../support/mqtt-topics';

const LOGIN_REFUSED = [4, 5, 134, 135, 138, 140];
const BROKER_BUSY = [3, 136, 137, 139, 151, 159];
const CLIENT_ID_REFUSED = [2, 133];
const UNSPECIFIED = 128;
const NOT_AUTHORIZED = 135;
const SESSION_TAKEN_OVER = 142;
export const RETAIN_NOT_SUPPORTED = 154;
export const QOS_NOT_SUPPORTED = 155;

export function reasonText(code: number): string {
  return asText(getMember(ReasonCodes, String(code)))?.toLowerCase() ?? `reason code ${code}`;
}

/** The reason code in an error of the library. */
export function reasonCodeOf(error: unknown): number | undefined {
  const code = getMember(error, 'code');
  return typeof code === 'number' ? code : undefined;
}

export function connectionRefusal(code: number, { address, clientId }: Login): WotError {
  const broker = `the broker ${authorityOf(address)}`;
  const details = { cause: { status: code }, unsent: true };
  if (CLIENT_ID_REFUSED.includes(code)) {
    const text = `${broker} refused the client id ${clientId}; set one that it allows, such as up to 23 letters and digits`;
    return new WotError('unauthorized', text, details);
  }
  if (!LOGIN_REFUSED.includes(code)) {
    return new WotError('unreachable', `${broker} refused the connection (${reasonText(code)})`, details);
  }
  const text = `${broker} refused the login (${reasonText(code)}); check the user name and password`;
  return new WotError('unauthorized', text, details);
}

/** A broker does this at plain MQTT on its TLS or WebSocket port, and in MQTT 3.1.1 to refuse a will. */
export function closedBeforeConnack({ address, will }: Login): WotError {
  const retain = will?.retain ? ', and that the broker takes retained messages' : '';
  const advice = `check that the port is for this scheme (mqtt, mqtts, ws or wss)${retain}`;
  const text = `${authorityOf(address)} closed the connection before the login; ${advice}`;
  return new WotError('unreachable', text, { unsent: true });
}

/** What the broker had not answered when it closed the connection. */
interface Unanswered {
  readonly filters: readonly string[] | undefined;
  readonly feature: string | undefined;
}

export function closedByBroker(login: Login, reasonCode: number | undefined, unanswered: Unanswered): WotError {
  const reason = reasonCode ? ` (${reasonText(reasonCode)})` : '';
  const text = `the broker ${authorityOf(login.address)} closed the connection${reason}`;
  return new WotError('unreachable', text + likelyCause(login, reasonCode, unanswered), { unsent: false });
}

function likelyCause({ clientId, network }: Login, code: number | undefined, { filters, feature }: Unanswered): string {
  const takeover = `another client uses the client id ${clientId}; give each its own`;
  if (code === SESSION_TAKEN_OVER) return `: ${takeover}`;
  const rules = 'its access rules for this user';
  const [filter, another] = filters ?? [];
  if (feature) return ` at a message; check that it supports ${feature}, and ${rules}`;
  if (another !== undefined) return ` at a subscription to ${filters?.length} filters at once`;
  if (filter !== undefined) {
    const wildcards = hasWildcard(filter) ? 'that it has wildcard subscriptions, and ' : '';
    return ` at the subscription to ${filter}; check ${wildcards}${rules}`;
  }
  // Only MQTT 5 has a code for a takeover, and Mosquitto 2.0.11 does not send it.
  return !code && network.mqtt?.clientId ? `; if this goes on, ${takeover}` : '';
}

/** Older brokers refuse MQTT 5 with any code, or just close. Only codes for a bad login or a busy broker rule it out. */
export function mayBeForVersion({ cause }: WotError): boolean {
  return ![...LOGIN_REFUSED, ...BROKER_BUSY].includes(Number(cause?.status));
}

/** `what` is "the subscription to a/b" or "the message to a/b". */
export function refusal(what: string, code: number): WotError {
  const advice = [UNSPECIFIED, NOT_AUTHORIZED].includes(code) ? '; check its access rules for this user' : '';
  const text = `the broker refused ${what} (${reasonText(code)})${advice}`;
  return new WotError(code === NOT_AUTHORIZED ? 'unauthorized' : 'rejected', text, { cause: { status: code } });
}
