// What the list and a Thing's page say of a Thing in a few words.
import type { HealthState } from '../../admin/sidebar/view-model';
import type { ThingView } from '../../admin/view-model';
import { descriptionOf, undeployedCredentials } from '../configured-things';
import { deviceLabel, el } from '../dom';
import { addressLabel } from '../fields';
import { protocolLabel, sourceKind } from '../integrations';
import type { SidebarEntry } from './entries';
import { text } from './page';
import { deployedStatus, lastSeenHealth, sourceStatus } from './status';

function hostOf(url: string | undefined): string | undefined {
  return /^[\w+.-]+:\/\/([^/?#]+)/.exec(addressLabel(url ?? ''))?.[1];
}

/** Such as "directory hub.local:8081". */
export function sourceLabel(id: string): string {
  if (id === 'mdns') return text('kinds.mdns');
  const source = sourceStatus(id) ?? RED.nodes.node(id);
  const url = typeof source?.url === 'string' ? source.url : '';
  const kind = sourceKind(source?.kind)?.shortLabel ?? text('kinds.other');
  return deviceLabel(
    RED.nodes.node(id)?.name || `${kind} ${addressLabel(url).replace(/^[\w+.-]+:\/\/|\/$/g, '')}`.trim(),
    60,
  );
}

export function placesOf({ node, known, locked }: SidebarEntry): string {
  const sources = locked ? [locked.source] : (known?.sources ?? []);
  return [...(node ? [text('inFlow')] : []), ...sources.map((id) => sourceLabel(id))].join(', ');
}

export function protocolsOf({ protocols }: ThingView): string {
  return protocols.map(protocolLabel).join(', ');
}

/** Whether discovery read the Thing's TD from the same host that its operations go to. */
function answeredDiscovery({ known }: SidebarEntry, view: ThingView | undefined): boolean {
  const source = sourceStatus(known?.sources[0]);
  const host = hostOf(known?.url);
  if (!host || source?.state !== 'ready' || !(source.id === 'mdns' || sourceKind(source.kind)?.isDirect)) return false;
  // A TD that was taken from a list has a fragment.
  if (known?.url?.includes('#') || source.refused.some(({ subject }) => subject === known?.url)) return false;
  return view?.affordances.some(({ addresses }) => addresses.some((href) => hostOf(href) === host)) === true;
}

/** Contacts no Thing. It uses the flows' own traffic, the sidebar's last request, and discovery's results. */
export function healthOf(entry: SidebarEntry, view: ThingView | undefined): HealthState {
  const { key, node, known } = entry;
  const deployed = node?.changed ? undefined : deployedStatus(node?.id);
  if (deployed?.health === 'online' || deployed?.health === 'offline') return deployed.health;
  if (known?.available !== undefined) return known.available ? 'online' : 'offline';
  if (deployed?.health === 'unheard') return 'unheard';
  if (deployed?.problem?.code === 'unreachable' || deployed?.problem?.code === 'timeout') return 'offline';
  return lastSeenHealth(key) ?? (!deployed?.moved && answeredDiscovery(entry, view) ? 'online' : 'unknown');
}

export function healthDot(health: HealthState): HTMLElement {
  const label = text(`health.${health}`);
  return el('span', { class: `wot-dot wot-dot-${health}`, role: 'img', 'aria-label': label, title: label });
}

/** Undefined for a Thing that needs none. */
export function credentialsOf(
  { node, known, locked }: SidebarEntry,
  view?: ThingView,
): 'missing' | 'given' | undefined {
  const deployed = deployedStatus(node?.id);
  const problem = node?.changed ? descriptionOf(node)?.problem : deployed?.problem;
  if (locked || problem?.code === 'unauthorized') return 'missing';
  if (!view?.credentials.some(({ optional, fields }) => !optional && fields.length > 0)) return undefined;
  const isTyped = node !== undefined && Object.values(undeployedCredentials(node)).some(Boolean);
  const mayBorrow = sourceStatus(node ? node.source : known?.sources[0])?.hasCredentials;
  return isTyped || deployed?.hasCredentials || mayBorrow ? 'given' : 'missing';
}
