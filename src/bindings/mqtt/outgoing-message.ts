import type { QoS } from './subscriber';

export interface OutgoingMessage {
  readonly topic: string;
  readonly payload: Buffer | string;
  readonly qos?: QoS | undefined;
  readonly retain?: boolean | undefined;
}

/** For the trace. */
export function describePublish({ topic, qos = 0, retain }: OutgoingMessage): string {
  return `PUBLISH ${topic}, QoS ${qos}${retain ? ', retained' : ''}`;
}
