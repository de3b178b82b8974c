import { type DeviceKind, type DeviceProtocol, type Integration, macOf } from '../../index';
import type { EsphomeConnection } from './connection';

const API_PORT = 6053;

const protocol: DeviceProtocol<EsphomeConnection> = {
  name: 'esphome',
  label: 'ESPHome',
  credentials: ['psk'],
  connect: (context, signal) => (require('./connection') as typeof import('./connection')).connect(context, signal),
};

const kind: DeviceKind = {
  name: 'esphome',
  label: 'ESPHome device',
  shortLabel: 'ESPHome',
  example: 'kitchen-light.local',
  hint: 'The name or address of one device. If it has an encryption key, enter that as the PSK.',
  unlockHint: 'Enter the "key" under "api: encryption:" in the device\'s YAML.',
  credentials: ['psk'],
  origin: ({ port = API_PORT }) => ({ scheme: 'esphome', port }),
  services: ['_esphomelib._tcp'],
  matchAnnouncement({ name, txt }) {
    const mac = macOf(txt.get('mac'));
    const title = txt.get('friendly_name') || name;
    return { device: mac && `esphome:${mac}`, title, isLocked: txt.has('api_encryption') };
  },
  recognise: (context, signal) => (require('./recognise') as typeof import('./recognise')).recognise(context, signal),
  async describe(context) {
    const { describeDevice } = require('./describe') as typeof import('./describe');
    const { listing } = await context.connect(protocol);
    await context.add(describeDevice(listing, context.url, Boolean(context.credentials.psk)));
  },
  // A device has few connections, and its entities change only with a restart, which it announces.
  interval: 30 * 60_000,
  provesIdentity: true,
};

export const esphome: Integration = {
  name: 'esphome',
  apiVersion: 2,
  deviceKinds: [kind],
  deviceProtocols: [protocol],
};
