// Every protocol: the pack's own, and those of the integrations that are registered.
import type { DeviceProtocol } from '../api/device/protocol';
import type { Integration } from '../api/integration';
import type { ProtocolDefinition } from '../api/protocol';
import { catalogue, guarded, onIntegrationChange } from '../api/registry';
import type { Form, Operation, Thing } from '../td/thing';
import type { DeliveryMode, Protocol } from './binding';
import { coap } from './coap/protocol';
import { http } from './http/protocol';
import { modbus } from './modbus/protocol';
import { mqtt } from './mqtt/protocol';
import { ws } from './ws/protocol';

export interface RegisteredProtocol extends Protocol {
  readonly label: string;
}

function adapted(integration: Integration, definition: ProtocolDefinition): RegisteredProtocol {
  return {
    name: definition.name,
    label: definition.label,
    credentials: definition.credentials,
    batches: definition.batches,
    claims: ({ scheme }) => definition.schemes.includes(scheme),
    deliveryMode(form, op) {
      const mode = guarded(integration, 'deliveryMode', () => definition.deliveryMode(form, op));
      if (mode !== 'request' && mode !== 'push' && mode !== 'poll') return undefined;
      if (!/^(observe|subscribe)/.test(op)) return 'request';
      return mode === 'push' ? mode : 'poll';
    },
    open(route) {
      const { openIntegrationChannel } = require('../api/adapters/channel') as typeof import('../api/adapters/channel');
      return openIntegrationChannel(integration, definition, route);
    },
  };
}

const DEVICE_DELIVERY: Partial<Record<Operation, DeliveryMode>> = {
  readproperty: 'request',
  writeproperty: 'request',
  invokeaction: 'request',
  observeproperty: 'push',
  subscribeevent: 'push',
};

function adaptedDevice(integration: Integration, definition: DeviceProtocol): RegisteredProtocol {
  const { name, label, credentials = [] } = definition;
  return {
    name,
    label,
    credentials,
    claims: ({ subprotocol }) => subprotocol === name,
    deliveryMode({ terms }, op) {
      if (op === 'readmultipleproperties' || op === 'writemultipleproperties') return 'request';
      const hasTarget = typeof terms['tw:resource'] === 'string' && typeof terms['tw:member'] === 'string';
      return hasTarget ? DEVICE_DELIVERY[op] : undefined;
    },
    open(route) {
      const { openDeviceChannel } =
        require('../api/adapters/device/channel') as typeof import('../api/adapters/device/channel');
      return openDeviceChannel(integration, definition, route);
    },
  };
}

/** MQTT comes before WebSocket, since it claims the `ws:` forms that carry MQTT. */
export const protocols = catalogue<RegisteredProtocol>(
  [
    { ...http, label: 'HTTP' },
    { ...coap, label: 'CoAP' },
    { ...mqtt, label: 'MQTT' },
    { ...ws, label: 'WebSocket' },
    { ...modbus, label: 'Modbus' },
  ],
  (integration) => [
    ...(integration.protocols ?? []).map((definition) => adapted(integration, definition)),
    ...(integration.deviceProtocols ?? []).map((definition) => adaptedDevice(integration, definition)),
  ],
);

/** A device's own protocol goes before the HTTP or WebSocket that carries it. */
export function protocolOf(form: Form): Protocol | undefined {
  const all = protocols();
  const own = form.subprotocol && all.find((protocol) => protocol.credentials && protocol.claims(form));
  return own || all.find((protocol) => protocol.claims(form));
}

/** Tells that an integration came or went, with a test for the Things that it serves. Returns the function that stops it. */
export function onProtocolChange(listener: (affects: (thing: Thing) => boolean) => void): () => void {
  return onIntegrationChange(({ protocols = [], deviceProtocols = [], mqttTranslators = [], ...integration }) => {
    const serves = ({ scheme, subprotocol, terms }: Form): boolean =>
      (scheme === 'modbus+rtu' && integration.openSerialPort !== undefined) ||
      deviceProtocols.some(({ name }) => name === subprotocol) ||
      protocols.some(({ schemes }) => schemes.includes(scheme)) ||
      mqttTranslators.some(({ term }) => Object.hasOwn(terms, term));
    listener((thing) =>
      [thing, ...thing.properties.values(), ...thing.actions.values(), ...thing.events.values()].some(({ forms }) =>
        forms.some(serves),
      ),
    );
  });
}
