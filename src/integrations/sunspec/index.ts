import type { Integration } from '../../index';

const kind = (): typeof import('./describe') => require('./describe') as typeof import('./describe');

export const sunspec: Integration = {
  name: 'sunspec',
  apiVersion: 3,
  deviceKinds: [
    {
      name: 'sunspec',
      label: 'SunSpec inverter, meter or battery',
      shortLabel: 'SunSpec',
      example: 'modbus+tcp://192.168.1.20/1',
      hint: 'Its address and unit id. Switch on Modbus TCP in the device first.',
      origin: ({ scheme, port = 502 }) => ({ scheme: scheme === 'modbus+rtu+tcp' ? scheme : 'modbus+tcp', port }),
      path: (typed) => typed.replace(/\/+$/, ''),
      recognise: (context, signal) => kind().recognise(context, signal),
      describe: (context, signal) => kind().describe(context, signal),
      // An inverter may lack some of its points at night.
      interval: 5 * 60_000,
    },
  ],
};
