// What goes into a CONNECT.
import type { IClientOptions } from 'mqtt';
import type { OutgoingMessage } from './publisher';
import type { BrokerEndpoint } from './wire';

/** 4 is MQTT 3.1.1. */
export type Version = 4 | 5;

export interface Login extends BrokerEndpoint {
  readonly version: Version;
  readonly clientId: string;
  readonly keepSession: boolean;
  readonly will: OutgoingMessage | undefined;
}

/** Seconds. It tells the broker when to send the will; the heartbeat notices a dead broker much sooner. */
const KEEP_ALIVE = 30;
/** It lasts a day. The wide window keeps messages that wait for a subscriber from holding up the others. */
const KEPT_SESSION = { sessionExpiryInterval: 24 * 60 * 60, receiveMaximum: 1_000 };

export function clientOptions({ security: { login }, version, clientId, keepSession, will }: Login): IClientOptions {
  return {
    protocolVersion: version,
    clientId,
    clean: !keepSession,
    ...(keepSession && version === 5 && { properties: KEPT_SESSION }),
    username: login?.username,
    password: login?.password,
    will: will && { topic: will.topic, payload: will.payload, qos: will.qos ?? 0, retain: will.retain ?? false },
    keepalive: KEEP_ALIVE,
    reschedulePings: false,
    timerVariant: 'native',
    // A client serves one connection and is thrown away, so nothing is queued, sent again or subscribed again.
    reconnectPeriod: 0,
    resubscribe: false,
    queueQoSZero: false,
    // The cache is 65,536 Buffers.
    writeCache: false,
  };
}
