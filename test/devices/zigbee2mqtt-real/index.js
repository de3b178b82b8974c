// The real zigbee2mqtt, on Node 22, with a stand-in for its radio.
const fs = require('node:fs');
const path = require('node:path');
const { node22 } = require('../../support/node-red');
const { requireSlowTier, startProcess, temporaryFolder } = require('../../support/programs');
const { until } = require('../../support/wait');
const { database, DEVICES, GROUPS } = require('./network');

const script = path.join(__dirname, '../../node-22/node_modules/zigbee2mqtt/index.js');

function configuration(server, baseTopic) {
  return {
    version: 5,
    mqtt: { server, base_topic: baseTopic },
    serial: { port: 'stand-in', adapter: 'ember' },
    homeassistant: { enabled: true },
    frontend: { enabled: false },
    ota: { disable_automatic_update_check: true },
    advanced: { log_output: ['console'], channel: 11 },
    devices: Object.fromEntries(
      DEVICES.map(({ address, name, options }) => [address, { friendly_name: name, ...options }]),
    ),
    groups: Object.fromEntries(GROUPS.map(({ id, name }) => [id, { friendly_name: name }])),
  };
}

class RealZigbee2mqtt {
  /** What went out by radio: `{ to, command, payload }`. */
  frames = [];
  #results = new Map();
  #calls = 0;

  /** Its Home Assistant option is on. `peer` is a client of the broker, and hears all of the base topic. */
  static async start(broker, baseTopic) {
    requireSlowTier('Node 22');
    const bridge = Object.assign(new RealZigbee2mqtt(), { baseTopic, peer: await broker.client() });
    await bridge.peer.subscribeAsync(`${baseTopic}/#`);
    await bridge.#launch(broker.url);
    return bridge;
  }

  async #launch(server) {
    const data = temporaryFolder();
    fs.writeFileSync(path.join(data, 'database.db'), database());
    // YAML takes JSON.
    fs.writeFileSync(path.join(data, 'configuration.yaml'), JSON.stringify(configuration(server, this.baseTopic)));
    // Inside a git repository, zigbee2mqtt would take that for its own and try to build itself.
    const env = { ...process.env, ZIGBEE2MQTT_DATA: data, Z2M_ONBOARD_NO_SERVER: '1', GIT_DIR: data };
    const options = { cwd: data, env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] };
    const child = (this.process = startProcess(node22, ['-r', path.join(__dirname, 'radio.js'), script], options));
    child.on('message', ({ frame, id, result }) => (frame ? this.frames.push(frame) : this.#results.set(id, result)));
    await this.#until(() => child.log.includes('Zigbee2MQTT started!'), 'zigbee2mqtt to start', 90_000);
  }

  #until(probe, what, timeout) {
    const unlessEnded = () => {
      if (this.process.exitCode !== null) throw new Error(`zigbee2mqtt ended:\n${this.process.log.slice(-3000)}`);
      return probe();
    };
    return until(unlessEnded, what, timeout);
  }

  async #order(order, name, ...args) {
    const id = ++this.#calls;
    this.process.send({ id, order, name, args });
    await this.#until(() => this.#results.has(id), `the radio to ${order}`);
    return this.#results.get(id);
  }

  /** Sets a device's `attributes`, `isDead`, `readDelay` or `commandDelay`, unknown to zigbee2mqtt. */
  change(name, changes) {
    return this.#order('change', name, changes);
  }

  attributes(name) {
    return this.#order('attributes', name);
  }

  /** The device reports attributes. */
  report(name, cluster, values) {
    return this.#order('report', name, cluster, values);
  }

  /** The device sends a command of its cluster. */
  notify(name, cluster, command, payload) {
    return this.#order('notify', name, cluster, command, payload);
  }

  /** The JSON messages so far on a topic below the base topic. */
  messages(topic) {
    return this.peer.texts(`${this.baseTopic}/${topic}`).map((text) => text && JSON.parse(text));
  }

  /** A request to the bridge, such as `device/rename`. */
  async request(what, payload) {
    const transaction = ++this.#calls;
    await this.peer.publishAsync(
      `${this.baseTopic}/bridge/request/${what}`,
      JSON.stringify({ ...payload, transaction }),
    );
    const answer = () => this.messages(`bridge/response/${what}`).find((each) => each.transaction === transaction);
    const { status, error } = await until(answer, `an answer to ${what}`);
    if (status !== 'ok') throw new Error(error);
  }

  stop() {
    return this.process.stop();
  }
}

module.exports = { RealZigbee2mqtt };
