// The wot-source nodes that are one device or hub each.
import type { LockedDevice } from '../../admin/sidebar/view-model';
import { usesEnvironment } from '../fields';
import { sourceKind } from '../integrations';
import { t } from '../messages';
import { sourceStatus } from './status';

/** A device to make a source for, or with `node` the source whose credentials are refused. */
export interface SourceTarget extends Partial<LockedDevice> {
  kind: string;
  url: string;
  isLocked: boolean;
  node?: Editor.Node;
}

/** The enabled source in the editor, deployed or not, that is for this address or device. */
export function sourceNodeFor({ kind, url, device }: Omit<SourceTarget, 'isLocked'>): Editor.Node | undefined {
  let found: Editor.Node | undefined;
  RED.nodes.eachConfig((node) => {
    if (node.type !== 'wot-source' || node.d || node.kind !== kind) return;
    const completed = node.changed ? undefined : sourceStatus(node.id)?.url;
    if (node.url === url || completed === url || (device && node.device === device)) found ??= node;
  });
  return found;
}

/** Undefined for a source that has no node, is of another kind, or takes no credentials. */
export function unlockTargetOf(sourceId: string | undefined): SourceTarget | undefined {
  const node = RED.nodes.node(sourceId ?? '');
  const kind = sourceKind(node?.kind);
  if (!node || !kind?.device || kind.credentials.length === 0) return undefined;
  const device = typeof node.device === 'string' ? node.device : undefined;
  // It may have followed its device to a new address.
  const running = node.changed || usesEnvironment(node.url) ? undefined : sourceStatus(node.id)?.url;
  return { kind: kind.name, url: running || String(node.url), title: node.name, device, isLocked: true, node };
}

/** For the button that leads to credentials. */
export function unlockLabel(target: SourceTarget | undefined): string {
  return t(sourceKind(target?.kind)?.device?.pairs ? 'sidebar.pairing.start' : 'sidebar.enterCredentials');
}
