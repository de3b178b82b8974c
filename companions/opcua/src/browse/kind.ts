// The source kind. This is loaded with Node-RED, so it leaves the library for a description.
import type { DeviceKind } from '@thingwire/node-red-wot';
import { answersHello } from './hello';

export const deviceKind: DeviceKind = {
  name: 'opcua',
  label: 'OPC UA server',
  shortLabel: 'OPC UA',
  example: 'opc.tcp://192.168.1.20:4840',
  hint: 'Each object of the server that has variables or methods becomes a Thing.',
  unlockHint: 'Leave both empty for a server that needs no login.',
  credentials: ['username', 'password'],
  options: [
    {
      name: 'security',
      label: 'Security',
      hint: 'Automatic encrypts where there is a password, or where the server asks for it.',
      choices: [
        { value: 'auto', label: 'Automatic' },
        { value: 'encrypt', label: 'Sign and encrypt' },
        { value: 'sign', label: 'Sign only' },
        { value: 'none', label: 'None, even for the password' },
      ],
    },
    {
      name: 'identity',
      label: 'Known by',
      hint: 'Choose the address for machines of one make whose servers have the same name.',
      choices: [
        { value: 'name', label: 'Its own name, at any address' },
        { value: 'address', label: 'Its address' },
      ],
    },
  ],
  origin: ({ port = 4840 }) => ({ scheme: 'opc.tcp', port }),
  path: (typed) => typed.replace(/[?#].*|\/+$/gs, ''),
  services: ['_opcua-tcp._tcp'],
  matchAnnouncement({ name, txt }) {
    // A local discovery server lists other servers, and has no objects of its own (OPC 10000-12, annex D).
    return /\bLDS\b/i.test(txt.get('caps') ?? '') ? undefined : { title: name, path: txt.get('path') };
  },
  async recognise(context, signal) {
    return (await answersHello(context, signal)) ? { title: 'OPC UA server' } : undefined;
  },
  describe(context, signal) {
    // The Add box waits longer for a source that reports progress, and a Raspberry Pi takes seconds to load the library.
    context.progress('Connecting');
    return (require('./describe') as typeof import('./describe')).describeServer(context, signal);
  },
  // A browse is work for a PLC, and its objects change only with its program.
  interval: 30 * 60_000,
};
