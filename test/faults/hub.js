// A real Node-RED on the hub, with a record of every message that goes in and comes out.
const { ALL_BINDINGS } = require('../devices/counter');
const { NodeRed, onTab } = require('../support/node-red');
const { watchStarvation } = require('./starvation');

const AFFORDANCES = { read: 'limit', write: 'limit', invoke: 'count', observe: 'level', subscribe: 'tick' };
const WATCHING = ['observe', 'subscribe', 'discover'];

/** Every input has a number of its own, which is also the command that the device gets. */
let lastNumber = 1000;

/** A wot-thing for each of the device's Things, with a node for each verb that its protocol has. */
function nodesFor(device, { verbs = Object.keys(AFFORDANCES), fields } = {}) {
  return device.things.flatMap(({ binding, td, credentials }) => {
    const { pushesOnly, noEvents } = ALL_BINDINGS[binding];
    const thing = `${device.name}.${binding}`;
    const has = (verb) => (pushesOnly ? WATCHING.includes(verb) : !(noEvents && verb === 'subscribe'));
    return [
      { id: thing, type: 'wot-thing', td: JSON.stringify(td), credentials, ...fields?.(binding, td) },
      ...verbs
        .filter(has)
        .map((verb) => ({ id: `${thing}.${verb}`, type: `wot-${verb}`, thing, affordance: AFFORDANCES[verb] })),
    ];
  });
}

/** Runs inside Node-RED, whose port only the hub can reach. */
async function setFlows(RED, require, flows, deploymentType) {
  const before = flows.map(({ id }) => RED.nodes.getNode(id));
  const heard = (name) => new Promise((resolve) => RED.events.once(name, () => resolve(Date.now())));
  const events = Promise.all(['flows:stopping', 'flows:stopped', 'flows:started'].map(heard));
  await require('node-red').runtime.flows.setFlows({ flows: { flows }, deploymentType, req: {} });
  const [stopping, stopped] = await events;
  const replaced = flows.filter(({ id }, index) => before[index] && before[index] !== RED.nodes.getNode(id));
  return { closing: stopped - stopping, stopped, replaced: replaced.map(({ id }) => id) };
}

class Runner {
  /** By number: `{ id, at, outputs, ends: [{ at, error }] }`. */
  inputs = new Map();
  /** By id: `{ id, device, binding, verb, watches, timeline }`. Each entry has `at`, and a `value`, `error` or `status`. */
  nodes = new Map();
  /** For each deploy its `type`, the ms that `closing` the nodes took, and when they had `stopped`. */
  deploys = [];
  /** For a device that cannot take an input's number as its value. */
  payloadFor;

  /** Takes the options of `NodeRed.start`. */
  static async start(hub, name, { settings, ...options } = {}) {
    const runner = Object.assign(new Runner(), { name });
    const allSettings = { uiHost: '0.0.0.0', ...settings };
    const red = (runner.red = await NodeRed.start({ prefix: hub.prefix, settings: allSettings, ...options }));
    runner.starved = watchStarvation(red.process);
    red.record = (event) => (event.kind === 'result' ? red.events.push(event) : runner.#record(event));
    return runner;
  }

  async deploy(flow, type = 'full') {
    this.flow = flow;
    for (const { id } of flow) {
      const [device, binding, verb] = id.split('.');
      if (verb && !this.nodes.has(id))
        this.nodes.set(id, { id, device, binding, verb, watches: WATCHING.includes(verb), timeline: [] });
    }
    const code = `(RED, require) => (${setFlows})(RED, require, ${JSON.stringify(onTab(flow))}, '${type}')`;
    const { closing, stopped, replaced } = await this.red.evaluate(code, 120_000);
    this.deploys.push({ type, closing, stopped });
    for (const { timeline } of replaced.flatMap((id) => this.nodes.get(id) ?? []))
      timeline.splice(timeline.findLastIndex(({ at }) => at < stopped) + 1, 0, { at: stopped, status: 'closed' });
  }

  /** Deploys the same flow, with a change to the nodes that `touches` picks. */
  redeploy(type, touches) {
    const name = `deploy ${this.deploys.length}`;
    return this.deploy(
      this.flow.map((node) => (touches(node) ? { ...node, name } : node)),
      type,
    );
  }

  send(id) {
    const number = ++lastNumber;
    this.inputs.set(number, { id, at: Date.now(), outputs: 0, ends: [] });
    this.red.inject(id, { payload: this.payloadFor?.(this.nodes.get(id), number) ?? number, number });
  }

  /** Sends a message to each node with an input in turn, once round in `period` ms. Returns what stops that. */
  drive(period) {
    const ids = [...this.nodes.values()].filter(({ watches }) => !watches).map(({ id }) => id);
    const steps = Math.ceil(period / 100);
    let step = 0;
    const timer = setInterval(() => {
      for (let index = step++ % steps; index < ids.length; index += steps) this.send(ids[index]);
    }, period / steps);
    return () => clearInterval(timer);
  }

  /** The ms between two times, less those for which Node-RED had to wait for a core. */
  took(from, to) {
    return to - from - this.starved(from, to);
  }

  get unended() {
    return [...this.inputs.values()].filter(({ ends }) => ends.length === 0);
  }

  /** Forgets the errors so far: a busy machine may take longer than a timeout to load every library. */
  forgetStartErrors() {
    this.inputs.clear();
    for (const node of this.nodes.values()) node.timeline = node.timeline.filter(({ error }) => !error);
  }

  /** Empties the flow and the record. */
  async clear() {
    await this.deploy([]);
    Object.assign(this, { inputs: new Map(), nodes: new Map(), deploys: [] });
    this.red.process.log = '';
  }

  #record({ kind, id, at, port, msg, error, status }) {
    const node = this.nodes.get(id === 'catch' && kind === 'sent' ? msg.error.source.id : id);
    const input = this.inputs.get(msg?.number);
    if (kind === 'status') status?.fill && node?.timeline.push({ at, status: status.fill });
    else if (kind === 'missed') this.inputs.delete(msg.number);
    else if (kind === 'done' && node) input?.ends.push({ at, error });
    else if (kind !== 'sent' || !node) return;
    else if (id === 'catch') node.watches && node.timeline.push({ at, error: msg.error.message });
    else if (node.watches) node.timeline.push({ at, value: msg.payload });
    else if (input && port === 0) input.outputs++;
  }
}

module.exports = { nodesFor, Runner };
