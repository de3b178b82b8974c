import type { DeviceKind, DeviceProtocol, FoundDevice, Integration, ServiceAnnouncement } from '../../index';

/** The model, and then the MAC. Early Gen1 devices have only its last six digits. */
const DEVICE_ID = /^[\w-]+-(?:([\da-f]{12})|[\da-f]{6})$/i;

/**
 * From Gen2 on, a device announces itself by its id, and again by the name that it was given, with a host name of its
 * own. Only the first counts, so that it is found once. Products of other brands have their own ids on `_shelly._tcp`.
 */
function matchAnnouncement({ service, name, host, txt }: ServiceAnnouncement): FoundDevice | undefined {
  const isOwn = (id: string): boolean => DEVICE_ID.test(id) && (service === '_shelly._tcp' || /^shelly/i.test(id));
  const id = [name, txt.get('id') ?? '', host.split('.')[0]!].find(isOwn);
  if (id === undefined) return undefined;
  const mac = DEVICE_ID.exec(id)?.[1];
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
  describe: (context, signal) => (require('./describe') as typeof import('./describe')).describe(context, signal),
};

const rpc: DeviceProtocol = {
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
