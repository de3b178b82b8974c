// A device on a host of its own, with one Counter for each binding, and all that can go wrong with it.
const { cable, startHost } = require('../support/hosts');
const { temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');
const { watchStarvation } = require('./starvation');

const PORT = 8000;
const DIRECTORY_PORT = 8081;

const running = new Set();
process.prependListener('exit', () => running.forEach((device) => device.signal('SIGKILL')));

class Device {
  program = require.resolve('../devices/counter/program');
  /** `{ binding, td, credentials }` for each of its Things. */
  things = [];
  /** `{ binding, number, at }` for each write or invocation that it has acted on. */
  commands = [];
  /** `{ kind, from, to }` for each time that it was out of order. */
  faults = [];
  #replies = [];
  #starvations = [];

  /** Cables a new host to the hub, in the subnet 10.77.`subnet`.0/24. `options` are those of the program. */
  static async start(hub, name, subnet, options = {}) {
    const device = Object.assign(new this(), { hub, name, options, link: `lan${subnet}`, subnet: `10.77.${subnet}` });
    device.address = `${device.subnet}.2`;
    device.host = await startHost();
    cable(device.link, [hub, `${device.subnet}.1/24`], [device.host, `${device.address}/24`]);
    device.host.run(`ip route add default via ${device.subnet}.1`);
    await device.boot();
    return device;
  }

  get url() {
    return `http://${this.address}:${PORT}`;
  }

  /** Resolves with the time from which it answers. `changes` replace options. */
  async boot(changes = {}) {
    this.options = { ...this.options, ...changes };
    const settings = JSON.stringify({ ...this.options, name: this.name, host: this.address, port: PORT });
    // In a process group of its own, so that a signal reaches its broker and its DTLS server too.
    this.process = this.host.start(process.execPath, [this.program, settings], {
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      detached: true,
      env: { ...process.env, TMPDIR: temporaryFolder() },
    });
    running.add(this);
    this.#starvations.push(watchStarvation(this.process));
    this.process.on('message', (event) => {
      if (event.kind === 'command') this.commands.push({ ...event, number: this.numberOf(event) });
      else this.#replies.push(event);
    });
    const { things, at } = await this.#reply('ready');
    this.things = things;
    return at;
  }

  /** The number of the input that a command came from. */
  numberOf(command) {
    return command.number;
  }

  /** Runs one of the program's controls, and resolves with the time at which that was done. */
  async control(name) {
    this.process.send(name);
    return (await this.#reply(name)).at;
  }

  /** The ms between two times for which it had to wait for a core. */
  starved(from, to) {
    return this.#starvations.reduce((sum, starved) => sum + starved(from, to), 0);
  }

  signal(signal) {
    if (running.has(this) && this.process.exitCode === null) process.kill(-this.process.pid, signal);
  }

  async kill() {
    this.signal('SIGKILL');
    running.delete(this);
    await this.process.stop();
  }

  /** Drops each packet where it arrives, so that neither sender is told. */
  cut() {
    for (const host of [this.host, this.hub]) this.#dropArrivals(host);
  }

  reconnect() {
    for (const host of [this.host, this.hub]) host.run(`nft delete table inet ${this.link}`);
  }

  /**
   * Cuts it off, and ends its processes and its kernel's connections, as a loss of power does. The interface moves to
   * a new namespace, so no FIN or RST of the old one arrives later.
   */
  async losePower() {
    this.cut();
    await this.kill();
    const old = this.host;
    this.host = await startHost();
    this.#dropArrivals(this.host);
    old.run(`ip link set ${this.link} netns ${this.host.pid}`);
    this.host.run(`ip addr add ${this.address}/24 dev ${this.link} && ip link set ${this.link} up`);
    this.host.run(`ip route add default via ${this.subnet}.1`);
    await old.stop();
  }

  /** Gives the host another address, as DHCP may. */
  move() {
    this.host.run(`ip addr del ${this.address}/24 dev ${this.link}`);
    this.address = `${this.subnet}.3`;
    this.host.run(`ip addr add ${this.address}/24 dev ${this.link} && ip route add default via ${this.subnet}.1`);
  }

  /** A directory beside the device, in a process of its own. It answers from the time in `since`. */
  async startDirectory(things) {
    const settings = JSON.stringify({ host: this.address, port: DIRECTORY_PORT, things });
    const directory = this.host.start(process.execPath, [require.resolve('../devices/directory'), settings]);
    const url = await until(() => /^http\S+/.exec(directory.log)?.[0], 'the directory', 60_000);
    return Object.assign(directory, { url, since: Date.now() });
  }

  async stop() {
    await this.kill();
    await this.host.stop();
  }

  #dropArrivals(host) {
    const chain = `chain arriving { type filter hook input priority 0; iifname "${this.link}" drop; }`;
    host.run(`nft 'table inet ${this.link} { ${chain}; }'`);
  }

  async #reply(kind) {
    const find = () => {
      if (this.process.exitCode !== null) throw new Error(`The device ${this.name} ended:\n${this.process.log}`);
      return this.#replies.find((reply) => reply.kind === kind);
    };
    const reply = await until(find, `${this.name} to say ${kind}`, 90_000);
    this.#replies = this.#replies.filter((other) => other !== reply);
    return reply;
  }
}

/** Each `repair` may resolve with the time from which the device answers again. */
const FAULTS = {
  killed: { begin: (device) => device.kill(), repair: (device) => device.boot() },
  frozen: { begin: (device) => device.signal('SIGSTOP'), repair: (device) => device.signal('SIGCONT') },
  cut: { begin: (device) => device.cut(), repair: (device) => device.reconnect() },
  silent: {
    begin: (device) => device.losePower(),
    async repair(device) {
      await device.boot({ announce: false });
      device.reconnect();
    },
  },
  announced: {
    begin: (device) => device.losePower(),
    async repair(device) {
      await device.boot({ announce: false });
      device.reconnect();
      return device.control('announce');
    },
  },
  broker: { begin: (device) => device.control('killBroker'), repair: (device) => device.control('startBroker') },
  behindBroker: { begin: (device) => device.control('leaveBroker'), repair: (device) => device.control('joinBroker') },
  moved: {
    begin: (device) => device.kill().then(() => device.move()),
    repair: (device) => device.boot({ announce: true }),
  },
  revised: { begin: (device) => device.kill(), repair: (device) => device.boot({ revision: 2 }) },
  token: { begin: (device) => device.control('expireTokens'), repair: (device) => device.control('issueTokens') },
};

/** Resolves with the fault's record, whose `repair()` ends it and sets `repairedFrom` and `to`. */
async function injectFault(device, kind) {
  const fault = { kind, from: Date.now(), to: Infinity };
  device.faults.push(fault);
  await FAULTS[kind].begin(device);
  fault.repair = async () => {
    fault.repairedFrom = Date.now();
    fault.to = (await FAULTS[kind].repair(device)) ?? Date.now();
  };
  return fault;
}

module.exports = { Device, injectFault };
