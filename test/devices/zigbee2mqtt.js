// Behaves on a broker as zigbee2mqtt does with its default settings, for a light, a sensor, a button and groups.
// test/home/zigbee2mqtt-real.test.js runs the real one.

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
  groups = [];
  /** By name: why the radio cannot deliver to a device. */
  undeliverable = new Map();
  /** What zigbee2mqtt knows of each device, and the rest of what the device would answer. */
  #states = new Map();
  #unasked = new Map();
  #lastLog;

  /** `client` is a connected client of the `mqtt` package. */
  static async start(client, baseTopic = 'zigbee2mqtt') {
    const bridge = Object.assign(new Zigbee2mqtt(), { client, baseTopic });
    client.on('message', (topic, payload) => bridge.#obey(topic, payload));
    await client.subscribeAsync(`${baseTopic}/#`);
    await bridge.setOnline('bridge', true);
    await bridge.setOutput('json');
    await bridge.#list();
    return bridge;
  }

  join(ieee, name, exposes, initialState = {}, unasked = {}) {
    this.entries.push(zigbeeEntry(ieee, name, exposes));
    this.#states.set(ieee, initialState);
    this.#unasked.set(ieee, unasked);
    return this.#list();
  }

  /** `members` are names. */
  addGroup(id, name, members, scenes = []) {
    const memberOf = (member) => ({ ieee_address: this.#named(member).ieee_address, endpoint: 1 });
    this.groups.push({ id, friendly_name: name, members: members.map(memberOf), scenes });
    this.#states.set(id, {});
    return this.#list();
  }

  setOutput(output) {
    const info = { coordinator: { ieee_address: this.entries[0].ieee_address }, config: { advanced: { output } } };
    return this.#publish('bridge/info', JSON.stringify(info), true);
  }

  async rename(from, to) {
    this.#named(from).friendly_name = to;
    await this.#publish(from, '', true);
    // The state follows the lists at once, before anyone can have subscribed to its new topic.
    await Promise.all([this.#list(), this.report(to, {})]);
  }

  leave(name) {
    this.entries = this.entries.filter((entry) => entry !== this.#named(name));
    return this.#list();
  }

  /** Publishes the device's whole state with these changes. An action is not part of the state. */
  async report(name, changes) {
    const { ieee_address, id } = this.#named(name);
    const known = this.#states.get(ieee_address ?? id);
    const message = JSON.stringify({ ...known, ...changes });
    for (const [key, value] of Object.entries(changes)) if (!/^action(_|$)/.test(key)) known[key] = value;
    if (message !== '{}') await this.#publish(name, message);
  }

  /** For a device, or for `bridge`. */
  setOnline(name, isOnline) {
    const topic = name === 'bridge' ? 'bridge/state' : `${name}/availability`;
    return this.#publish(topic, JSON.stringify({ state: isOnline ? 'online' : 'offline' }), true);
  }

  #named(name) {
    return [...this.entries, ...this.groups].find((entry) => entry.friendly_name === name);
  }

  #list() {
    return Promise.all([
      this.#publish('bridge/devices', JSON.stringify(this.entries), true),
      this.#publish('bridge/groups', JSON.stringify(this.groups), true),
    ]);
  }

  #publish(topic, text, retain = false) {
    return this.client.publishAsync(`${this.baseTopic}/${topic}`, text, { qos: 1, retain });
  }

  #obey(topic, payload) {
    const [, name, command] = /^(.+)\/(get|set)$/.exec(topic.slice(this.baseTopic.length + 1)) ?? [];
    // The broker may be stopped while an answer is under way.
    if (this.#named(name)) this.#carryOut(name, command, JSON.parse(payload)).catch(() => {});
  }

  /** A `set` gives one state, and a `get` one for each member. A failure is only logged, and not twice in a row. */
  async #carryOut(name, command, members) {
    const { transition: _, brightness_step, scene_recall, ...changes } = members;
    const reason = this.undeliverable.get(name);
    if (reason) {
      const sent = `ZCL command 0x01/1 cluster.command(${JSON.stringify(members)}, {"timeout":10000})`;
      const key = Object.keys(members)[0];
      const message = `z2m: Publish '${command}' '${key}' to '${name}' failed: 'Error: ${sent} failed (${reason})'`;
      if (message === this.#lastLog) return;
      this.#lastLog = message;
      await this.#publish('bridge/logging', JSON.stringify({ level: 'error', message }));
    } else if (command === 'get') {
      const unasked = this.#unasked.get(this.#named(name).ieee_address) ?? {};
      for (const key of Object.keys(members)) {
        await this.report(name, key in unasked ? { [key]: unasked[key] } : {});
        delete unasked[key];
      }
    } else if (brightness_step === undefined && scene_recall === undefined) {
      await this.report(name, changes);
    }
  }
}

module.exports = { Zigbee2mqtt, zigbeeEntry };
