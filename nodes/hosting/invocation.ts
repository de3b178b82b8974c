// How a message names the invocation that it belongs to, and how a reply ends that.
import type { NodeMessage } from 'node-red';
import { toWotError, WotError } from '../../src/errors';
import type { HostedThing } from '../../src/host/hosted-thing';
import { Problem } from '../../src/host/problem';
import { asText, getMember } from '../../src/support/json';
import { Mount } from './mount';

/** `msg.hostInvocation`. It is not `msg.invocation`, which a wot-invoke on the way would overwrite. */
export interface HostInvocation {
  readonly slug: string;
  readonly action: string;
  readonly id: string;
}

export function invocationIn(msg: NodeMessage): HostInvocation | undefined {
  const [slug, action, id] = ['slug', 'action', 'id'].map((name) => asText(getMember(msg.hostInvocation, name)));
  return slug && action && id ? { slug, action, id } : undefined;
}

function reasonIn(error: unknown): string {
  return (asText(error) ?? asText(getMember(error, 'message')) ?? 'The action failed.').slice(0, 1000);
}

function end({ invocations, identity }: HostedThing, { action, id }: HostInvocation, msg: NodeMessage): boolean {
  if (msg.error) return invocations.fail(id, new Problem(500, reasonIn(msg.error)));
  try {
    return invocations.complete(id, msg.payload);
  } catch (error) {
    const { code, message } = toWotError(error, 'invalid-input');
    throw new WotError(code, `${identity.title}: the output of ${JSON.stringify(action)}: ${message}`);
  }
}

/** False where the reply comes too late, for another reason than a cancellation. */
export function reply(invocation: HostInvocation, msg: NodeMessage): boolean {
  const thing = Mount.current?.site.thingAt(invocation.slug);
  return thing !== undefined && (end(thing, invocation, msg) || thing.invocations.wasCancelled(invocation.id));
}
