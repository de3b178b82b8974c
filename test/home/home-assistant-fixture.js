// A simulated Home Assistant with a source for it, and nodes that reach any of its Things.
const { startHomeAssistant } = require('../../dist/demo/home/home-assistant');
const { deviceEntry, entityEntry, smallInstallation } = require('../../dist/demo/home/home-assistant/installation');
const { useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const thingId = (id) => `urn:thingwire:homeassistant:${id}`;

/** Each entity is `[entity_id, state, attributes, members of its entry]`. Its registry id is `id-` and its object id. */
function installationOf(entities, { devices = [], config } = {}) {
  const small = smallInstallation();
  return {
    config: { ...small.config, ...config },
    areas: small.areas,
    devices: devices.map(([id, name, members]) => deviceEntry(id, name, members)),
    entities: entities.map(([id, , , members]) => entityEntry(`id-${id.split('.')[1]}`, id, members)),
    states: entities.map(([entity_id, state, attributes = {}]) => ({ entity_id, state, attributes })),
  };
}

function useHomeAssistant() {
  const flow = useFlow();
  const keep = useServers();
  const byMessage = { affordance: 'topic', affordanceType: 'msg' };
  const home = {
    flow,
    async start(installation, options = {}) {
      home.messages = [];
      const onMessage = (command) => {
        home.messages.push(command);
        return options.refuse?.(command);
      };
      home.server = await keep(startHomeAssistant({ host: '127.0.0.1', port: 0, installation, ...options, onMessage }));
      home.core = home.server.core;
    },
    /** Deploys the nodes beside a source, and waits for its list. */
    async deploy(nodes = [], fields = {}) {
      await flow.stop();
      flow.events = [];
      await flow.deploy([
        { id: 'source', type: 'wot-source', ...home.server.source, ...fields },
        { id: 'list', type: 'wot-discover', mode: 'list', source: 'source', everyKind: true },
        { id: 'found', type: 'wot-discover', source: 'source', everyKind: true },
        ...['read', 'write', 'invoke'].map((id) => ({ id, type: `wot-${id}`, ...byMessage })),
        { id: 'all', type: 'wot-read', affordanceType: 'all' },
        { id: 'writeAll', type: 'wot-write', affordanceType: 'all' },
        ...nodes,
      ]);
      const first = await flow.ask('list');
      await until(() => first.error || flow.sent('found').length >= first.parts.count, 'the list');
      return first;
    },
    async open(entities, options = {}) {
      await home.start(installationOf(entities, options), options);
      await home.deploy(options.nodes);
    },
    /** The latest message of each Thing that is listed, by id. */
    listed() {
      const latest = new Map(flow.sent('found').map((msg) => [msg.thing, msg]));
      return new Map([...latest].filter(([, { change }]) => change !== 'removed'));
    },
    td: (id) => home.listed().get(thingId(id))?.td,
    ask: (node, id, topic, payload) => flow.ask(node, { thing: thingId(id), topic, payload }),
    values: async (id) => (await home.ask('all', id)).payload,
    /** The service calls since this was last called, each as `[domain.service, entity_id, data]`. */
    takeCalls: () =>
      home.messages
        .splice(0)
        .filter(({ type }) => type === 'call_service')
        .map((call) => [`${call.domain}.${call.service}`, call.target.entity_id, call.service_data ?? {}]),
  };
  return home;
}

/** A wot-thing of the source, and a node of each `[id, type, affordance]` on it. */
function nodesOn(id, ...nodes) {
  const thing = `thing-${id}`;
  return [
    { id: thing, type: 'wot-thing', thingId: thingId(id), source: 'source' },
    ...nodes.map(([node, type, affordance]) => ({ id: node, type: `wot-${type}`, thing, affordance })),
  ];
}

module.exports = { installationOf, nodesOn, thingId, useHomeAssistant };
