// The simulated home as a device of the fault suite: a light of each make, which nodes dim, read and observe.
const { makeCertificate } = require('../../dist/demo/home/hue');
const { Device } = require('./device');

const BRIDGE_ID = '020000fffe00b41d';
const VERBS = ['read', 'write', 'observe'];
let certificate;

/** As dropped from the palette: a source with the credentials, and a Thing that names it. */
function homeNodes({ name, things }, { fields } = {}) {
  return things.flatMap(({ binding, source, light }) => {
    const thing = `${name}.${binding}`;
    return [
      { id: `${thing}-source`, type: 'wot-source', ...source },
      { id: thing, type: 'wot-thing', thingId: light.thingId, source: `${thing}-source`, ...fields?.(binding) },
      ...VERBS.map((verb) => ({ id: `${thing}.${verb}`, type: `wot-${verb}`, thing, affordance: light.brightness })),
    ];
  });
}

class Home extends Device {
  program = require.resolve('./home-program');
  /** Its lights go through the same few levels. */
  repeatsValues = true;
  /** `{ binding, level, number }` for each write. */
  #writes = [];

  /** Tasmota joins a broker on the hub, which the faults leave alone. */
  static start(hub, name, subnet, brokerPort) {
    certificate ??= makeCertificate(BRIDGE_ID);
    return super.start(hub, name, subnet, {
      broker: `mqtt://10.77.${subnet}.1:${brokerPort}`,
      certificate,
      announce: true,
    });
  }

  /** A command cannot carry its number, so each light gets the levels in turn, and a level stands for its last write. */
  payloadFor({ binding, verb }, number) {
    if (verb !== 'write') return undefined;
    const level = 1 + (this.#writes.filter((write) => write.binding === binding).length % 100);
    this.#writes.push({ binding, level, number });
    return level;
  }

  numberOf({ binding, level }) {
    return this.#writes.findLast((write) => write.binding === binding && write.level === level)?.number;
  }
}

module.exports = { Home, homeNodes };
