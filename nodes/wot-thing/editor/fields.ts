import type { ThingFields } from '../../admin/view-model';
import type { BrokerFields } from '../../editor/broker-rows';
import { messagesOf } from '../../editor/messages';

export interface ThingNodeFields extends Required<ThingFields>, BrokerFields {
  timeout: number | string;
  concurrency: number | string;
  pause: number | string;
  heartbeat: number | string;
  trace: boolean;
  validation: string;
  lenient: boolean;
  trustMoves: boolean;
  tls: string;
  proxy: string;
}

export const text = messagesOf('wot-thing');
