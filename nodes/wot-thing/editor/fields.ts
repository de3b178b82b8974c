import type { ThingFields } from '../../admin/view-model';
import { messagesOf } from '../../editor/messages';

export interface ThingNodeFields extends Required<ThingFields> {
  timeout: number | string;
  concurrency: number | string;
  validation: string;
  lenient: boolean;
  trustMoves: boolean;
  tls: string;
}

export const text = messagesOf('wot-thing');
