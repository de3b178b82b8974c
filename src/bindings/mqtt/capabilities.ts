// What a broker's CONNACK says that it lacks (MQTT 5, 3.2.2.3). Asking for any of it would end the connection.
import type { IConnackPacket } from 'mqtt';
import { WotError } from '../../errors';
import type { QoS, FilterSubscriber } from './subscriber';
import { hasWildcard } from '../../support/mqtt-topics';

export interface Capabilities {
  readonly maximumQoS: QoS;
  readonly maximumPacketSize: number;
  /** Our messages of QoS 1 or 2 that may be under way at once. */
  readonly receiveMaximum: number;
  readonly retain: boolean;
  readonly wildcards: boolean;
  readonly sharedSubscriptions: boolean;
  /** Whether each message says which subscription it is for. */
  readonly identifiers: boolean;
}

/** Mosquitto's default. MQTT 3.1.1 has no way to ask, and brokers drop what is over it. */
const DEFAULT_RECEIVE_MAXIMUM = 20;
/** The most that a SUBSCRIBE holds beside its filters: header, packet id and subscription identifier. */
export const SUBSCRIBE_OVERHEAD = 13;

export const NO_RETAIN = 'the broker keeps no retained messages';

export function capabilitiesOf({ properties = {} }: IConnackPacket, isVersion5: boolean): Capabilities {
  return {
    maximumQoS: (properties.maximumQoS ?? 2) as QoS,
    maximumPacketSize: properties.maximumPacketSize ?? Infinity,
    receiveMaximum: properties.receiveMaximum ?? DEFAULT_RECEIVE_MAXIMUM,
    retain: properties.retainAvailable !== false,
    wildcards: properties.wildcardSubscriptionAvailable !== false,
    sharedSubscriptions: properties.sharedSubscriptionAvailable !== false,
    identifiers: isVersion5 && properties.subscriptionIdentifiersAvailable !== false,
  };
}

/** Bytes in a SUBSCRIBE, with its length and options. */
export function sizeOfFilter(filter: string): number {
  return Buffer.byteLength(filter) + 3;
}

/** Why the broker cannot be asked for this subscription. */
export function unsupportedSubscription(
  { wildcards, sharedSubscriptions, maximumPacketSize }: Capabilities,
  { filter, wireFilter }: FilterSubscriber,
): WotError | undefined {
  const refuse = (text: string): WotError => new WotError('unsupported', text, { unsent: true });
  if (!wildcards && hasWildcard(filter)) {
    return refuse(`the broker has no wildcard subscriptions, which ${filter} needs; allow them, or use another broker`);
  }
  if (!sharedSubscriptions && wireFilter.startsWith('$share/')) {
    return refuse('the broker has no shared subscriptions; leave the group empty');
  }
  if (SUBSCRIBE_OVERHEAD + sizeOfFilter(wireFilter) <= maximumPacketSize) return undefined;
  return refuse(`the filter ${filter} is too long for the broker's maximum packet size of ${maximumPacketSize} bytes`);
}
