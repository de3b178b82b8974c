// What the tests of the Hue integration share.
const assert = require('node:assert/strict');
const { startHue } = require('../../dist/demo/home/hue');
const { useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');

/** The id of a resource of the simulated bridge's default home. */
const idOf = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
const thingIdOf = (id) => `urn:thingwire:hue:${id}`;
const codeOf = ({ error }) => error?.code ?? error?.cause?.code;

/** An interaction node. A blank affordance stands for all properties. */
function node(id, verb, thing, affordance = '') {
  return { id, type: `wot-${verb}`, thing, affordance, ...(affordance === '' && { affordanceType: 'all' }) };
}

/** A wot-thing that the source describes. */
function thing(id, resourceId, fields) {
  return { id, type: 'wot-thing', thingId: thingIdOf(resourceId), source: 'source', ...fields };
}

/** Call inside `describe`. */
function useBridge() {
  const [flow, keep] = [useFlow(), useServers()];
  const fixture = {
    flow,
    keep,
    bridge: undefined,
    start: async (options) => (fixture.bridge = await keep(startHue({ host: '127.0.0.1', port: 0, ...options }))),
    /** Puts another bridge at the same address. */
    async replace(options) {
      await fixture.bridge.stop();
      return fixture.start({ port: fixture.bridge.announcement.port, ...options });
    },
    source: (fields) => ({ id: 'source', type: 'wot-source', ...fixture.bridge.source, ...fields }),
    deploy: (nodes, fields) => flow.deploy([fixture.source(fields), ...nodes]),
    /** The PUTs that the bridge got. */
    puts: () => fixture.bridge.requests.filter(({ method }) => method === 'PUT'),
    /** What a source lists: the messages of a wot-discover. */
    async describe(fields, nodes = []) {
      await fixture.deploy([{ id: 'list', type: 'wot-discover', mode: 'list', source: 'source' }, ...nodes], fields);
      flow.events = [];
      const first = await flow.ask('list');
      assert.ifError(first.error);
      await flow.untilSent('list', first.parts.count);
      return flow.sent('list');
    },
  };
  return fixture;
}

module.exports = { codeOf, idOf, node, thing, thingIdOf, useBridge };
