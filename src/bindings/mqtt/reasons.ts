// What a broker's reason codes mean to a flow. Codes below 128 are those of an MQTT 3.1.1 CONNACK.
import { ReasonCodes } from 'mqtt';
import { WotError } from '../../errors';
import { type Address, authorityOf } from '../../support/address';
import { asText, getMember } from '../../support/json';

const LOGIN_REFUSED = [4, 5, 134, 135, 138, 140];
const BROKER_BUSY = [3, 136, 137, 139, 151, 159];
const NOT_AUTHORIZED = 135;

export function reasonText(code: number): string {
  return asText(getMember(ReasonCodes, String(code)))?.toLowerCase() ?? `reason code ${code}`;
}

/** The reason code in an error of the library. */
export function reasonCodeOf(error: unknown): number | undefined {
  const code = getMember(error, 'code');
  return typeof code === 'number' ? code : undefined;
}

export function connectionRefusal(code: number, address: Address): WotError {
  const broker = `the broker ${authorityOf(address)}`;
  const details = { cause: { status: code }, unsent: true };
  if (!LOGIN_REFUSED.includes(code)) {
    return new WotError('unreachable', `${broker} refused the connection (${reasonText(code)})`, details);
  }
  const text = `${broker} refused the login (${reasonText(code)}); check the user name and password`;
  return new WotError('unauthorized', text, details);
}

/** Older brokers meet MQTT 5 with all sorts of codes, or just hang up. Only a code that means something else counts. */
export function mayBeForVersion({ cause }: WotError): boolean {
  return ![...LOGIN_REFUSED, ...BROKER_BUSY].includes(Number(cause?.status));
}

/** `what` is "the subscription to a/b" or "the message to a/b". */
export function refusal(what: string, code: number): WotError {
  const text = `the broker refused ${what} (${reasonText(code)}); check its access rules for this user`;
  return new WotError(code === NOT_AUTHORIZED ? 'unauthorized' : 'rejected', text, { cause: { status: code } });
}
