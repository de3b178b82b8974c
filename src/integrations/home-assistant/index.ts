import type { DeviceKind, DeviceProtocol, Integration } from '../../index';

const loadSource = (): typeof import('./source') => require('./source') as typeof import('./source');

const protocol: DeviceProtocol = {
  name: 'homeassistant',
  label: 'Home Assistant',
  credentials: ['token'],
  connect: (context, signal) => loadSource().connect(context, signal),
};

const kind: DeviceKind = {
  name: 'homeassistant',
  label: 'Home Assistant',
  example: 'homeassistant.local',
  hint: 'The address at which you open Home Assistant. A host alone means http on port 8123.',
  credentials: ['token'],
  unlockHint: 'In Home Assistant, open your profile, then Security, and create a long-lived access token.',
  services: ['_home-assistant._tcp'],
  keepsConnection: true,
  // Changes are pushed, so this only makes up for one that was missed.
  interval: 900_000,
  origin({ scheme, port }) {
    if (scheme ? /^(https|wss)$/.test(scheme) : port === 443) return { scheme: 'https', port: port ?? 443 };
    return { scheme: 'http', port: port ?? (scheme ? 80 : 8123) };
  },
  matchAnnouncement({ name, port, txt }) {
    const uuid = txt.get('uuid');
    // A URL with another port is that of a proxy, and says nothing about the announced port.
    const secure = /^https:\/\/[^/]*?(?::(\d+))?(?:\/|$)/i.exec(txt.get('internal_url') || txt.get('base_url') || '');
    return {
      device: uuid ? `homeassistant:${uuid}` : undefined,
      title: `Home Assistant (${txt.get('location_name') || name})`,
      isLocked: true,
      scheme: secure && Number(secure[1] ?? 443) === port ? 'https' : 'http',
    };
  },
  recognise: (context, signal) =>
    (require('./source/recognise') as typeof import('./source/recognise')).recognise(context, signal),
  describe: (context, signal) => loadSource().describe(context, protocol, signal),
};

export const homeAssistant: Integration = {
  name: 'home-assistant',
  apiVersion: 2,
  deviceKinds: [kind],
  deviceProtocols: [protocol],
};

/** For the wot-homeassistant node, which hands the bridge its Thing and its broker. */
export const loadHomeAssistantBridge = (): typeof import('./bridge').HomeAssistantBridge =>
  (require('./bridge') as typeof import('./bridge')).HomeAssistantBridge;
