// Tells a waiting invoke node that its invocation is being cancelled, from whichever flow or wot-thing.
import type { Invocation } from '../interaction';

/** Gets the cancel request, under way: the Thing may forget the invocation before that request is answered. */
type CancellationListener = (request: Promise<unknown>) => void;

const listeners = new Map<CancellationListener, Invocation>();

export function onCancellation(invocation: Invocation, listener: CancellationListener): () => void {
  listeners.set(listener, invocation);
  return () => void listeners.delete(listener);
}

export function announceCancellation(cancelled: Invocation, request: Promise<unknown>): void {
  for (const [listener, invocation] of listeners) {
    const isSame =
      cancelled.href === invocation.href && (cancelled.href !== undefined || cancelled.id === invocation.id);
    // A fixed cancel form is used without an invocation, and ends whichever one runs.
    const isFixed = cancelled.href === undefined && cancelled.id === undefined && invocation.uriVariables === undefined;
    if (invocation.thing === cancelled.thing && invocation.action === cancelled.action && (isSame || isFixed))
      listener(request);
  }
}
