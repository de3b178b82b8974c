import type { Form } from '../../td/thing';
import type { DeliveryMode } from '../binding';

/** How a form carries a subscription. One that names no subprotocol is a long poll, as in node-wot. */
export function subscriptionMode({ subprotocol, contentType, responseContentType }: Form): DeliveryMode | undefined {
  const streams = [contentType, responseContentType].some((type) => type?.startsWith('text/event-stream'));
  if (subprotocol === undefined) return streams ? 'push' : 'long-poll';
  if (/^(sse|eventsource|server-sent-events)$/.test(subprotocol)) return 'push';
  if (/^long-?poll(ing)?$/.test(subprotocol)) return 'long-poll';
  return /^web-?hooks?$/.test(subprotocol) ? 'webhook' : undefined;
}
