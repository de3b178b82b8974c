// What the Shelly suites share: a flow with a source for each simulated device, and made-up devices.
const assert = require('node:assert/strict');
const { startShelly } = require('../../dist/demo/home/shelly');
const { shellyDimmer } = require('../../dist/demo/home/shelly/recording');
const { node, useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

/** The made-up dimmer's system, with these components, each as `[config, status]`. */
function gen2(components, { shelly, sys, dynamic = {} } = {}) {
  const part = (index) => Object.fromEntries(Object.entries(components).map(([key, both]) => [key, both[index]]));
  return {
    shelly: { ...shellyDimmer.shelly, ...shelly },
    settings: { sys: shellyDimmer.settings.sys, ...part(0) },
    status: { sys: { ...shellyDimmer.status.sys, ...sys }, ...part(1) },
    components: Object.entries(dynamic).map(([key, [config, status]]) => ({ key, config, status })),
  };
}

function gen1(type, settings, status, mac = '02AA00000002') {
  return {
    shelly: { type, mac, fw: '20230913-112003/v1.14.0-g0000000' },
    settings: { device: { type, mac, hostname: `shelly-${mac}` }, name: null, ...settings },
    status: { mac, uptime: 100, cfg_changed_cnt: 0, wifi_sta: { rssi: -60 }, ...status },
  };
}

/** Call inside `describe`. */
function useShelly() {
  const flow = useFlow();
  const keep = useServers();
  const start = (recording, options) => keep(startShelly({ host: '127.0.0.1', port: 0, recording, ...options }));
  const sourceNode = ({ source }, id = 'source') => ({ id, type: 'wot-source', ...source });
  const users = [
    node('read', '', { affordanceType: 'all' }),
    node('write', '', { affordanceType: 'all' }),
    node('invoke', 'action', { affordanceType: 'msg' }),
  ];
  const td = () => flow.sent('found').at(-1)?.td;

  /** Describes the device by a source, and then deploys these nodes on its TD, with no source unless `keepSource`. */
  async function drop(device, nodes = [], { keepSource, ...fields } = {}) {
    const discovery = [sourceNode(device), { id: 'found', type: 'wot-discover', source: 'source' }];
    flow.events = [];
    await flow.deploy(discovery);
    const described = await until(td, 'its TD');
    const login = keepSource ? { source: 'source' } : { credentials: device.source.credentials };
    const thing = { id: 'thing', type: 'wot-thing', td: JSON.stringify(described), ...login, ...fields };
    await flow.deploy([...(keepSource ? discovery : []), thing, ...users, ...nodes]);
    return described;
  }

  async function succeed(id, msg) {
    const answer = await flow.ask(id, msg);
    assert.equal(answer.error, undefined);
    assert.equal(answer.wot.invalid, undefined);
    return answer.payload;
  }

  return {
    flow,
    keep,
    start,
    sourceNode,
    drop,
    td,
    read: () => succeed('read', {}),
    write: (payload) => succeed('write', { payload }),
    invoke: (action) => succeed('invoke', { action }),
    failure: async (id, msg) => (await flow.ask(id, msg)).error,
  };
}

/** Asserts that an object has these members, among others. */
function assertHas(actual, expected) {
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, actual[key]])), expected);
}

module.exports = { assertHas, gen1, gen2, useShelly };
