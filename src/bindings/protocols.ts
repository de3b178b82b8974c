import type { Form } from '../td/thing';
import type { Protocol } from './binding';
import { coap } from './coap/protocol';
import { http } from './http/protocol';
import { modbus } from './modbus/protocol';
import { mqtt } from './mqtt/protocol';
import { ws } from './ws/protocol';

/** MQTT comes before WebSocket, since it claims the `ws:` forms that carry MQTT. */
export const protocols: readonly Protocol[] = [http, coap, mqtt, ws, modbus];

export function protocolOf(form: Form): Protocol | undefined {
  return protocols.find((protocol) => protocol.claims(form));
}
