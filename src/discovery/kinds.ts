// Every kind of `wot-source`: the pack's own, and those of the integrations that are registered.
import type { DeviceKind } from '../api/device/kind';
import type { Integration } from '../api/integration';
import { catalogue, guarded } from '../api/registry';
import type { SourceKind } from '../api/source-kind';
import type { Address } from '../support/address';
import { topicUrl } from '../support/broker-address';
import { RegisteredDeviceKind } from './device-kinds';
import type { StartSource } from './source';
import { webUrl, withScheme } from './urls';

export interface RegisteredKind extends Omit<SourceKind, 'start'> {
  /** It reads each Thing from the device itself, so one that is listed has answered. */
  readonly isDirect?: boolean;
  /** It goes through the user's HTTP proxy, if one is set. */
  readonly usesProxy?: boolean;
  /** Makes the URL that the source works with out of what was typed. It never throws. */
  complete(typed: string): string;
  readonly start: StartSource;
}

const WEB_CREDENTIALS = ['username', 'password', 'token', 'apiKey', 'clientId', 'clientSecret'] as const;

/** A user name and password in a URL are dropped, to be shown nowhere. */
export const withoutLogin = (typed: string): string => typed.replace(/^([^/]+\/\/)?[^/?#]*@/, '$1');
const asTyped = (typed: string): string => typed;
const crawler = (): typeof import('./crawler') => require('./crawler') as typeof import('./crawler');

const ownKinds: RegisteredKind[] = [
  {
    name: 'directory',
    label: 'Thing Description Directory',
    shortLabel: 'directory',
    example: 'http://directory.local:8081',
    hint: 'The root of the directory, without /things.',
    credentials: WEB_CREDENTIALS,
    usesProxy: true,
    complete: webUrl,
    start: (context) => crawler().startDirectory(context),
  },
  {
    name: 'url',
    label: 'URL of a Thing, a list or a gateway',
    shortLabel: 'URL',
    example: 'http://gateway.local/things',
    hint: 'One TD, a list of TDs, a bare host or a did:web. Most gateways also need a token.',
    credentials: WEB_CREDENTIALS,
    isDirect: true,
    usesProxy: true,
    complete: webUrl,
    start: (context) => crawler().startUrl(context),
  },
  {
    name: 'folder',
    label: 'Folder of TD files',
    shortLabel: 'folder',
    address: 'path',
    example: '/data/things',
    hint: 'On the machine that runs Node-RED. Changes to its files are followed.',
    complete: asTyped,
    start: (context) => (require('./folder') as typeof import('./folder')).startFolder(context),
  },
  {
    name: 'coap',
    label: 'CoAP host, group or Resource Directory',
    shortLabel: 'CoAP',
    example: 'coap://224.0.1.187',
    hint: 'Its links at /.well-known/core are searched for Things.',
    credentials: ['username', 'psk'],
    isDirect: true,
    matches: ({ scheme, path }) => scheme.startsWith('coap') && /^\/?(\.well-known\/core)?$/.test(path),
    usesProxy: true,
    complete: (typed) => withScheme(typed, 'coap'),
    start: (context) => (require('./coap/source') as typeof import('./coap/source')).startCoap(context),
  },
  {
    name: 'mqtt',
    label: 'TDs retained on an MQTT broker',
    shortLabel: 'broker',
    address: 'broker',
    example: 'mqtt://broker.local/things/#',
    hint: 'The broker, with a topic filter as its path.',
    topic: { example: 'things/#', hint: 'A topic filter. The broker node gives the address, login and TLS setting.' },
    credentials: ['username', 'password'],
    matches: ({ scheme }) => /^(mqtts?|wss?)$/.test(scheme),
    complete: topicUrl,
    start: (context) => (require('./mqtt/retained') as typeof import('./mqtt/retained')).startRetained(context),
  },
];

const COMPLETIONS = { url: withoutLogin, path: asTyped, broker: topicUrl };

function adapted(integration: Integration, kind: SourceKind): RegisteredKind {
  return {
    ...kind,
    matches: (address) => guarded(integration, 'matches', () => kind.matches?.(address)) === true,
    complete: COMPLETIONS[kind.address ?? 'url'],
    start(context) {
      const { startIntegrationSource } = require('../api/adapters/source') as typeof import('../api/adapters/source');
      return startIntegrationSource(integration, kind, context);
    },
  };
}

function adaptedDevice(integration: Integration, definition: DeviceKind): RegisteredKind {
  const kind = new RegisteredDeviceKind(integration, definition);
  const { name, label, shortLabel, example, hint, credentials } = definition;
  return {
    ...{ name, label, shortLabel, example, hint, credentials },
    complete: (typed) => kind.complete(withoutLogin(typed)),
    start: (context) => kind.start(context),
  };
}

export const sourceKinds = catalogue(ownKinds, (integration) => [
  ...(integration.sourceKinds ?? []).map((kind) => adapted(integration, kind)),
  ...(integration.deviceKinds ?? []).map((kind) => adaptedDevice(integration, kind)),
]);

export function sourceKind(name: string): RegisteredKind | undefined {
  return sourceKinds().find((kind) => kind.name === name);
}

/** The kind that an address suggests. An integration knows better than the general kinds, which come first. */
export function sourceKindFor(address: Address): RegisteredKind | undefined {
  const matching = sourceKinds().filter((kind) => kind.matches?.(address));
  return matching.find((kind) => !ownKinds.includes(kind)) ?? matching[0];
}
