import { type Integration, macOf } from '../../index';

const kind = (): typeof import('./describe') => require('./describe') as typeof import('./describe');

export const wled: Integration = {
  name: 'wled',
  apiVersion: 2,
  thingModels: () => (require('./models') as typeof import('./models')).models,
  deviceKinds: [
    {
      name: 'wled',
      label: 'WLED',
      example: 'wled.local',
      hint: 'The address of one controller. It needs no login.',
      origin: ({ scheme, port }) =>
        /^(https|wss)$/.test(scheme ?? '')
          ? { scheme: 'https', port: port ?? 443 }
          : { scheme: 'http', port: port ?? 80 },
      services: ['_wled._tcp'],
      matchAnnouncement({ name, txt }) {
        const mac = macOf(txt.get('mac'));
        return { device: mac && `wled:${mac}`, title: name };
      },
      recognise: (context, signal) => kind().recognise(context, signal),
      describe: (context, signal) => kind().describe(context, signal),
    },
  ],
  deviceProtocols: [
    {
      name: 'wled',
      label: 'WLED',
      connect: (context, signal) => (require('./connection') as typeof import('./connection')).connect(context, signal),
    },
  ],
};
