// Lists a bridge's Things.
import { type DescribeContext, type DeviceProtocol, toArray } from '../../index';
import { isInDoubt } from './availability';
import { peerOf } from './certificate';
import { keyIn } from './client';
import type { BridgeConnection } from './connection';
import { identify } from './identity';
import { nameOf, pathOf, targetOf } from './resource';
import { describeOwner, OWNER_TYPES } from './thing';

export async function describe(
  context: DescribeContext,
  protocol: DeviceProtocol<BridgeConnection>,
  signal: AbortSignal,
): Promise<void> {
  keyIn(context.credentials);
  const startedAt = performance.now();
  // What was once demanded of the certificate is never relaxed.
  const known = context.peer ?? context.previous[0]?.['tw:peer'];
  const peer = known ? peerOf(known) : await identify(context, signal);
  const connection = await context.connect(protocol, peer);
  if (connection.listedAt < startedAt) await connection.list(signal);
  const { store } = connection;

  const areas = new Map<string, string | undefined>();
  for (const room of store.ofTypes('room')) {
    for (const path of [pathOf(room), ...toArray(room.children).map(targetOf)]) areas.set(path, nameOf(room));
  }
  for (const owner of store.ofTypes(...OWNER_TYPES)) {
    const area = areas.get(pathOf(owner)) ?? areas.get(targetOf(owner.group));
    const td = describeOwner(owner, store, { url: context.url, peer, area });
    const details = { available: !isInDoubt(store, store.servicesOf(owner)) };
    if (td) await context.add(td, details);
  }
}
