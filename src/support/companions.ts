// What the pack knows of its companion packages while they are not installed. The editor uses this too.
import { WotError } from '../errors';

export interface Companion {
  readonly package: string;
  readonly label: string;
  readonly scheme: string;
  /** The name of its protocol and of its kind of source. */
  readonly name?: string;
  /** The DNS-SD service type of its devices. */
  readonly service?: string;
}

export const companions: readonly Companion[] = [
  {
    package: '@thingwire/node-red-wot-opcua',
    label: 'OPC UA',
    scheme: 'opc.tcp',
    name: 'opcua',
    service: '_opcua-tcp._tcp',
  },
  { package: '@thingwire/node-red-wot-serial', label: 'Modbus RTU on a serial port', scheme: 'modbus+rtu' },
];

export function companionBy(fact: 'scheme' | 'name' | 'service', value: string): Companion | undefined {
  return companions.find((companion) => companion[fact] === value);
}

export function notInstalled({ label, package: missingPackage }: Companion): WotError {
  const text = `for ${label}, install ${missingPackage} under Manage palette`;
  return new WotError('unsupported', text, { unsent: true, missingPackage });
}
