import { type DeviceKind, type DeviceProtocol, getMember, type Integration } from '../../index';
import type { BridgeConnection } from './connection';

const identity = (): typeof import('./identity') => require('./identity') as typeof import('./identity');

const protocol: DeviceProtocol<BridgeConnection> = {
  name: 'hue',
  label: 'Philips Hue',
  credentials: ['apiKey'],
  connect: (context, signal) =>
    (require('./connection') as typeof import('./connection')).BridgeConnection.open(context, signal),
};

const kind: DeviceKind = {
  name: 'hue',
  label: 'Philips Hue bridge',
  shortLabel: 'Hue',
  example: '192.168.1.20',
  hint: "The bridge's address. Pairing fills in the API key.",
  unlockHint: 'Press the round button on the Hue bridge.',
  credentials: ['apiKey'],
  services: ['_hue._tcp'],
  // Only a first contact accepts a self-signed certificate, which anyone can make.
  provesIdentity: 'by-peer',
  // API v2 is served over HTTPS only.
  origin: ({ port }) => ({ scheme: 'https', port: port === undefined || port === 80 ? 443 : port }),
  matchAnnouncement: ({ name, txt }) => identity().foundBridge(txt.get('bridgeid'), txt.get('modelid'), name),
  recognise: (context, signal) => identity().recognise(context, signal),
  pair: (context, signal) => identity().pair(context, signal),
  describe: (context, signal) =>
    (require('./describe') as typeof import('./describe')).describe(context, protocol, signal),
};

export const hue: Integration = {
  name: 'hue',
  apiVersion: 2,
  deviceKinds: [kind],
  deviceProtocols: [protocol],
  thingModels: () => (require('./models') as typeof import('./models')).models,
  // In API v1, error type 1 is "unauthorized user".
  isUnauthorized: (refusal) => getMember(refusal, 'type') === 1 && getMember(refusal, 'address') !== undefined,
};
