// Whether the bridge can reach the device behind a service.
import { textAt, WotError } from '../../index';
import { isControl } from './controls';
import type { ResourceStore } from './store';

const statusOf = (store: ResourceStore, path: string): string => textAt(store.get(path), 'status') ?? '';

export const isConnectivity = (path: string): boolean => /^(zigbee|zgp|wifi)_connectivity\//.test(path);

/** With a `connectivity_issue`, a device has missed an answer. It is shown as away, but may still take a command. */
export const isInDoubt = (store: ResourceStore, services: readonly string[]): boolean =>
  services.some((path) => isConnectivity(path) && /^(disconnected|connectivity_issue)$/.test(statusOf(store, path)));

/** The services that tell whether this one can be used. A button has none, since its press may precede `connected`. */
export function connectivityOf(store: ResourceStore, path: string): string[] {
  const resource = store.get(path);
  if (!resource || isConnectivity(path) || isControl(resource)) return [];
  return store.siblingsOf(path).filter((other) => isConnectivity(other) && store.get(other));
}

export function unavailability(store: ResourceStore, path: string): WotError | undefined {
  const error = (text: string): WotError => new WotError('unreachable', text, { unsent: true });
  if (!store.get(path)) return error('the Hue bridge does not have it any more; check the Hue app');
  const isSilent = connectivityOf(store, path).some((link) => statusOf(store, link) === 'disconnected');
  return isSilent ? error('the Hue bridge cannot reach the device; check that it has power') : undefined;
}
