// What the list and a Thing's page say of a Thing in a few words.
import type { HealthState } from '../../admin/sidebar/view-model';
import type { ProblemView, ThingView } from '../../admin/view-model';
import { descriptionOf, undeployedCredentials } from '../configured-things';
import { deviceLabel, el } from '../dom';
import { addressLabel } from '../fields';
import { protocolLabel, sourceKind } from '../integrations';
import { type SidebarEntry, sourceOf } from './entries';
import { text } from './page';
import { deployedStatus, lastSeenHealth, sourceStatus } from './status';

function hostOf(url: string | undefined): string | undefined {
  return /^[\w+.-]+:\/\/([^/?#]+)/.exec(addressLabel(url ?? ''))?.[1];
}

/** Such as "directory hub.local:8081". */
export function sourceLabel(id: string, { withMake = true } = {}): string {
  if (id === 'mdns') return text('kinds.mdns');
  const source = sourceStatus(id) ?? RED.nodes.node(id);
  const url = typeof source?.url === 'string' ? source.url : '';
  const { shortLabel = text('kinds.other'), device } = sourceKind(source?.kind) ?? {};
  const kind = device && !withMake ? '' : shortLabel;
  return deviceLabel(
    RED.nodes.node(id)?.name || `${kind} ${addressLabel(url).replace(/^[\w+.-]+:\/\/|\/$/g, '')}`.trim(),
    60,
  );
}

/** It stands beside the protocol, which names a device's make already. */
export function placesOf({ node, known, locked }: SidebarEntry): string {
  const sources = locked ? [locked.source] : (known?.sources ?? []);
  return [...(node ? [text('inFlow')] : []), ...sources.map((id) => sourceLabel(id, { withMake: false }))].join(', ');
}

/** A hub often knows the room of a device that does not know it itself. */
export function areaOf({ facts, twins = [] }: SidebarEntry): string | undefined {
  const area = facts?.area ?? twins.find((twin) => twin.facts?.area)?.facts?.area;
  return area && deviceLabel(area);
}

/** The make of a locked device, and where it is. */
export function lockedFacts({ locked }: SidebarEntry): (string | undefined)[] {
  const { kind, url } = locked?.device ?? {};
  return kind === undefined ? [] : [deviceLabel(sourceKind(kind)?.shortLabel ?? kind), text('locked'), hostOf(url)];
}

export function protocolsOf({ protocols }: ThingView): string {
  return protocols.map(protocolLabel).join(', ');
}

/** Whether discovery read the Thing's TD from the same host that its operations go to. */
function answeredDiscovery({ known }: SidebarEntry, view: ThingView | undefined): boolean {
  const source = sourceStatus(known?.sources[0]);
  // Its make's integration has just asked the device, or the hub, which says where a Thing is not available.
  if (known?.device !== undefined && !known.url) return source?.state === 'ready';
  const host = hostOf(known?.url);
  if (!host || source?.state !== 'ready' || !(source.id === 'mdns' || sourceKind(source.kind)?.isDirect)) return false;
  // A TD that was taken from a list has a fragment.
  if (known?.url?.includes('#') || source.refused.some(({ subject }) => subject === known?.url)) return false;
  return view?.affordances.some(({ addresses }) => addresses.some((href) => hostOf(href) === host)) === true;
}

export function isSilence(problem: ProblemView | undefined): boolean {
  return problem?.code === 'unreachable' || problem?.code === 'timeout';
}

/** A login would help. With a certificate that one side does not trust, it would not. */
export function needsLogin(problem: ProblemView | undefined): boolean {
  return problem?.code === 'unauthorized' && !problem.untrustedServer && !problem.untrustedClient;
}

/** Silence is no fault in a device that runs on a battery. */
export function withSleep(health: HealthState, { known }: SidebarEntry, view: ThingView | undefined): HealthState {
  return known?.asleep || (view?.sleeps && health === 'offline') ? 'asleep' : health;
}

/** Contacts no Thing. It uses the flows' own traffic, the sidebar's last request, and discovery's results. */
export function healthOf(entry: SidebarEntry, view: ThingView | undefined): HealthState {
  return withSleep(lastHealthOf(entry, view), entry, view);
}

function lastHealthOf(entry: SidebarEntry, view: ThingView | undefined): HealthState {
  const { key, node, known } = entry;
  const deployed = node?.changed ? undefined : deployedStatus(node?.id);
  if (deployed?.health === 'online' || deployed?.health === 'offline') return deployed.health;
  const source = sourceStatus(known?.sources[0]);
  if (sourceKind(source?.kind)?.device && isSilence(source?.problem)) return 'offline';
  if (known?.available !== undefined) return known.available ? 'online' : 'offline';
  if (deployed?.health === 'unheard') return 'unheard';
  if (isSilence(deployed?.problem)) return 'offline';
  return lastSeenHealth(key) ?? (!deployed?.moved && answeredDiscovery(entry, view) ? 'online' : 'unknown');
}

export function healthDot(health: HealthState): HTMLElement {
  const label = text(`health.${health}`);
  return el('span', { class: `wot-dot wot-dot-${health}`, role: 'img', 'aria-label': label, title: label });
}

/** Undefined for a Thing that needs none. */
export function credentialsOf(entry: SidebarEntry, view?: ThingView): 'missing' | 'given' | undefined {
  const { node, locked } = entry;
  const source = sourceStatus(sourceOf(entry));
  const isHubLocked = sourceKind(source?.kind)?.device && needsLogin(source?.problem);
  const deployed = deployedStatus(node?.id);
  const problem = node?.changed ? descriptionOf(node)?.problem : deployed?.problem;
  if (locked || isHubLocked || needsLogin(problem)) return 'missing';
  if (!view?.credentials.some(({ optional, fields }) => !optional && fields.length > 0)) return undefined;
  const isTyped = node !== undefined && Object.values(undeployedCredentials(node)).some(Boolean);
  return isTyped || deployed?.hasCredentials || source?.hasCredentials ? 'given' : 'missing';
}
