import { type DeviceContext, type FoundDevice, getMember, parseDeviceJson, PendingReplies } from '../../../index';
import { SOCKET_PATH } from './socket';

/** The socket greets everyone. Leaving without an answer does not count as a failed login. */
export async function recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice | undefined> {
  const messages = new PendingReplies<'first', Buffer>();
  await context.openWebSocket(SOCKET_PATH, (data) => messages.resolve('first', data), signal);
  const greeting = parseDeviceJson(String(await messages.request('first', signal, () => undefined)));
  return getMember(greeting, 'type') === 'auth_required' ? { title: 'Home Assistant', isLocked: true } : undefined;
}
