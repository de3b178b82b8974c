// Behaves on a broker as zigbee2mqtt does with its default settings, for a light, a sensor and a button.

const numeric = (name, access, more) => ({ type: 'numeric', name, property: name, access, ...more });
const state = {
  type: 'binary',
  name: 'state',
  property: 'state',
  access: 7,
  value_on: 'ON',
  value_off: 'OFF',
  value_toggle: 'TOGGLE',
};

const EXPOSES = {
  light: [{ type: 'light', features: [state, numeric('brightness', 7, { value_min: 0, value_max: 254 })] }],
  sensor: [
    numeric('temperature', 1, { unit: '°C' }),
    { type: 'binary', name: 'contact', property: 'contact', access: 1, value_on: false, value_off: true },
  ],
  button: [{ type: 'enum', name: 'action', property: 'action', access: 1, values: ['single', 'double'] }],
};

/** An entry of `bridge/devices`. `exposes` is `light`, `sensor`, `button` or a list. */
function zigbeeEntry(ieee, name, exposes) {
  const definition = {
    vendor: 'Example',
    model: 'Z1',
    description: 'Test device',
    exposes: Array.isArray(exposes) ? exposes : EXPOSES[exposes],
  };
  return { ieee_address: ieee, friendly_name: name, type: 'Router', supported: true, definition };
}

class Zigbee2mqtt {
  entries = [{ ieee_address: '0x00124b0000000000', friendly_name: 'Coordinator', type: 'Coordinator' }];
  #states = new Map();

  /** `client` is a connected client of the `mqtt` package. */
  static async start(client, baseTopic = 'zigbee2mqtt') {
    const bridge = Object.assign(new Zigbee2mqtt(), { client, baseTopic });
    client.on('message', (topic, payload) => bridge.#obey(topic, payload));
    await client.subscribeAsync(`${baseTopic}/#`);
    await bridge.setOnline('bridge', true);
    await bridge.#list();
    return bridge;
  }

  join(ieee, name, exposes, initialState = {}) {
    this.entries.push(zigbeeEntry(ieee, name, exposes));
    this.#states.set(ieee, initialState);
    return this.#list();
  }

  async rename(from, to) {
    this.#named(from).friendly_name = to;
    await this.#publish(from, '', true);
    await this.#list();
  }

  leave(name) {
    this.entries = this.entries.filter((entry) => entry !== this.#named(name));
    return this.#list();
  }

  /** Publishes the device's whole state with these changes. An action is not part of the state. */
  report(name, { action, ...changes }) {
    const known = Object.assign(this.#states.get(this.#named(name).ieee_address), changes);
    return this.#publish(name, JSON.stringify({ ...known, action }));
  }

  /** For a device, or for `bridge`. */
  setOnline(name, isOnline) {
    const topic = name === 'bridge' ? 'bridge/state' : `${name}/availability`;
    return this.#publish(topic, JSON.stringify({ state: isOnline ? 'online' : 'offline' }), true);
  }

  #named(name) {
    return this.entries.find((entry) => entry.friendly_name === name);
  }

  #list() {
    return this.#publish('bridge/devices', JSON.stringify(this.entries), true);
  }

  #publish(topic, text, retain = false) {
    return this.client.publishAsync(`${this.baseTopic}/${topic}`, text, { qos: 1, retain });
  }

  #obey(topic, payload) {
    const [, name, command] = /^(.+)\/(get|set)$/.exec(topic.slice(this.baseTopic.length + 1)) ?? [];
    // The broker may be stopped while an answer is under way.
    if (this.#named(name)) this.report(name, command === 'set' ? JSON.parse(payload) : {}).catch(() => {});
  }
}

module.exports = { Zigbee2mqtt, zigbeeEntry };
