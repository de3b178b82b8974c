import type { DeviceKind, DeviceProtocol, FoundDevice, Integration, ServiceAnnouncement } from '../../index';
import type { RpcConnection } from './rpc/connection';

/** The model, and then the MAC. Early Gen1 devices have only its last six digits. */
const DEVICE_ID = /^[\w-]+-([\da-f]{12})$/i;

/**
 * From Gen2 on, a device announces itself by its id, and again by the name that it was given, which has no MAC.
 * Products of other brands have their own ids on `_shelly._tcp`.
 */
function matchAnnouncement({ service, name, host, txt }: ServiceAnnouncement): FoundDevice | undefined {
  const isOwn = (id: string): boolean => service === '_shelly._tcp' || /^shelly\S*$/i.test(id);
  const hostIds = host.split('.', 1).filter((label) => DEVICE_ID.test(label));
  const ids = [name, txt.get('id') ?? '', ...hostIds].filter(isOwn);
  if (ids.length === 0 && !(txt.has('gen') && txt.has('app'))) return undefined;
  const mac = ids.map((id) => DEVICE_ID.exec(id)?.[1]).find(Boolean);
  const isGen1 = service !== '_shelly._tcp' && !txt.has('gen');
  return { title: name, device: mac && `shelly:${mac.toLowerCase()}`, credentials: isGen1 ? undefined : ['password'] };
}

const kind: DeviceKind = {
  name: 'shelly',
  label: 'Shelly',
  example: '192.168.1.40',
  hint: 'The address of one device. A user name is needed only on Gen1, and only if it is not admin.',
  unlockHint: "Enter the password of the device's own web page.",
  credentials: ['username', 'password'],
  services: ['_shelly._tcp', '_http._tcp'],
  interval: 30_000,
  origin: ({ scheme, port }) =>
    /^(https|wss)$/.test(scheme ?? '') || (!scheme && port === 443)
      ? { scheme: 'https', port: port ?? 443 }
      : { scheme: 'http', port: port ?? 80 },
  matchAnnouncement,
  recognise: (context, signal) => (require('./identity') as typeof import('./identity')).recognise(context, signal),
  describe: (context, signal) => (require('./describe') as typeof import('./describe')).describe(context, rpc, signal),
};

const rpc: DeviceProtocol<RpcConnection> = {
  name: 'shelly',
  label: 'Shelly',
  credentials: ['password'],
  connect: (context, signal) =>
    (require('./rpc/connection') as typeof import('./rpc/connection')).RpcConnection.open(context, signal),
};

const gen1: DeviceProtocol = {
  name: 'shelly-gen1',
  label: 'Shelly Gen1',
  credentials: ['username', 'password'],
  connect: (context, signal) =>
    (require('./gen1/connection') as typeof import('./gen1/connection')).Gen1Connection.open(context, signal),
};

export const shelly: Integration = {
  name: 'shelly',
  apiVersion: 2,
  deviceKinds: [kind],
  deviceProtocols: [rpc, gen1],
  thingModels: () => (require('./models') as typeof import('./models')).models,
};
