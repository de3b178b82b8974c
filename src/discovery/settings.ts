import { asText, getMember, isObject, toArray } from '../support/json';
import type { MdnsSettings } from './mdns/transport';

export interface DiscoverySettings {
  mdns?: false | MdnsSettings;
  sources?: readonly { kind: string; url: string }[];
}

/** Warns of the members of a setting that are not among `known`, such as a misspelt one. */
export function checkNames(path: string, setting: unknown, known: string[], warn: (text: string) => void): void {
  for (const name of isObject(setting) ? Object.keys(setting) : []) {
    if (!known.includes(name)) warn(`${path}.${name} is ignored. The settings there are ${known.join(', ')}.`);
  }
}

/** Undefined where mDNS is off. */
export function mdnsSettings(setting: unknown, warn: (text: string) => void): MdnsSettings | undefined {
  if (setting === undefined || setting === true) return {};
  if (!isObject(setting)) {
    if (setting) warn('wot.mdns must be false, or an object with interface and port. mDNS discovery is off.');
    return undefined;
  }
  checkNames('wot.mdns', setting, ['interface', 'port'], warn);
  return setting;
}

export function sourceSettings(setting: unknown, warn: (text: string) => void): { kind: string; url: string }[] {
  return toArray(setting).map((entry, index) => {
    const advise = (text: string): void => warn(`${text} A source that needs credentials must be a wot-source node.`);
    checkNames(`wot.sources[${index}]`, entry, ['kind', 'url'], advise);
    return { kind: asText(getMember(entry, 'kind')) ?? '', url: asText(getMember(entry, 'url')) ?? '' };
  });
}
