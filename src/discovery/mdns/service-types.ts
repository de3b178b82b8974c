// The DNS-SD service types that are browsed, each as `_wot._tcp.local`.
import { catalogue } from '../../api/registry';
import { companions } from '../../support/companions';
import { canonical, DIRECTORY_SUBTYPE } from './records';

export const THING_TYPES = ['_wot._tcp.local', '_wot._udp.local', '_webthing._tcp.local'];
export const DIRECTORY_TYPES = [`${DIRECTORY_SUBTYPE}._wot._tcp.local`, `${DIRECTORY_SUBTYPE}._wot._udp.local`];

/** Those by which integrations know their devices, and companions would. One may be listed twice. */
export const deviceTypes = catalogue<string>(
  companions.flatMap(({ service }) => (service ? `${service}.local` : [])),
  ({ deviceKinds = [] }) => deviceKinds.flatMap(({ services = [] }) => services.map((service) => `${service}.local`)),
);

export function isBrowsed(name: string): boolean {
  const type = canonical(name);
  return THING_TYPES.includes(type) || DIRECTORY_TYPES.includes(type) || deviceTypes().includes(type);
}

export function typeOfInstance(instance: string): string | undefined {
  const name = canonical(instance);
  const isOfType = (type: string): boolean => name.endsWith(`.${type}`);
  return THING_TYPES.find(isOfType) ?? deviceTypes().find(isOfType);
}
