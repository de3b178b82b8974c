// Says why nothing may have been found, the likeliest reason first, and what to do.
import type { RuntimeStatus } from '../../../admin/sidebar/view-model';
import { mayWrite } from '../../api';
import { button, type Child, deviceLabel, el, icon } from '../../dom';
import { sourceKinds } from '../../integrations';
import { type Navigation, text } from '../page';

function reasonsFor({ sources, surroundings: { inContainer, mdnsInterface, subnets } }: RuntimeStatus): string[] {
  const hasMdns = sources.some(({ id }) => id === 'mdns');
  const reasons = {
    failed: sources.some(({ state }) => state === 'failed'),
    mdnsOff: !hasMdns,
    inContainer: hasMdns && inContainer,
    oneInterface: hasMdns && mdnsInterface !== undefined,
    subnet: hasMdns,
    docker: hasMdns && !inContainer,
    noTd: true,
  };
  const values = { address: mdnsInterface, subnets: subnets.join(', ') || text('empty.noSubnet') };
  return Object.entries(reasons).flatMap(([key, applies]) => (applies ? text(`empty.${key}`, values) : []));
}

function announcedMakes({ sources }: RuntimeStatus): Child {
  const makes = sourceKinds().flatMap(({ device, shortLabel }) => (device?.isAnnounced ? deviceLabel(shortLabel) : []));
  if (makes.length === 0 || !sources.some(({ id }) => id === 'mdns')) return undefined;
  return el('p', {}, text('empty.makes', { makes: makes.join(', ') }));
}

export function emptyState(status: RuntimeStatus, navigation: Navigation): Child[] {
  if (status.sources.some(({ state }) => state === 'listing')) return [el('p', {}, text('empty.listing'))];
  return [
    el('h3', {}, text('empty.title')),
    announcedMakes(status),
    el('ul', {}, ...reasonsFor(status).map((reason) => el('li', {}, reason))),
    mayWrite() && button({}, () => navigation.showAdd(), icon('plus'), ` ${text('empty.add')}`),
  ];
}
