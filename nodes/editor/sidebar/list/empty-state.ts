// Says why nothing may have been found, the likeliest reason first, and what to do.
import type { RuntimeStatus } from '../../../admin/sidebar/view-model';
import { mayWrite } from '../../api';
import { button, type Child, el, icon } from '../../dom';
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

export function emptyState(status: RuntimeStatus, navigation: Navigation): Child[] {
  if (status.sources.some(({ state }) => state === 'listing')) return [el('p', {}, text('empty.listing'))];
  return [
    el('h3', {}, text('empty.title')),
    el('ul', {}, ...reasonsFor(status).map((reason) => el('li', {}, reason))),
    mayWrite() && button({}, () => navigation.showAdd(), icon('plus'), ` ${text('empty.add')}`),
  ];
}
