// CPU time for observing 1,000 variables of node-opcua's server, each of which changes ten times a second.
const assert = require('node:assert/strict');
const os = require('node:os');
const path = require('node:path');
const { OpcuaServer } = require('../../test/devices/opcua-server');
const { temporaryFolder } = require('../../test/support/programs');
const { until } = require('../../test/support/wait');
const { numbered, td } = require('../device');
const { cpuPerMessage, header, interleave, row, startNodeRed } = require('../measuring');

const VARIABLES = 1000;
/** Of each variable in a round. No more than a monitored item's queue holds, so that a busy machine loses none. */
const CHANGES = 20;
const MODULES = {
  'thingwire-bench-nodes': path.join(__dirname, '../nodes'),
  '@thingwire/node-red-wot-opcua': path.join(__dirname, '../../companions/opcua'),
};

/** Each subject has variables of its own, so that the others rest while it is measured. */
function addVariables({ addressSpace, state }, subject, names) {
  const space = addressSpace.getOwnNamespace();
  const componentOf = space.addObject({ organizedBy: addressSpace.rootFolder.objects, browseName: subject });
  const variables = names.map((browseName) => {
    const nodeId = `s=${subject}.${browseName}`;
    const variable = space.addVariable({
      componentOf,
      browseName,
      nodeId,
      dataType: 'Double',
      minimumSamplingInterval: 0,
    });
    variable.setValueFromSource({ dataType: 'Double', value: 0 });
    return variable;
  });
  state[subject] = { variables, value: 0 };
}

/** Gives the last value. */
async function change({ state }, subject, changes) {
  const own = state[subject];
  for (let count = 0; count < changes; count++) {
    const pause = new Promise((resolve) => setTimeout(resolve, 100));
    own.value++;
    for (const variable of own.variables) variable.setValueFromSource({ dataType: 'Double', value: own.value });
    await pause;
  }
  return own.value;
}

function packNodes(url, nodeIds, isOneNode) {
  const propertyOf = (nodeId) => ({
    type: 'number',
    readOnly: true,
    observable: true,
    forms: [{ href: `${url}/?id=${nodeId}`, op: ['readproperty', 'observeproperty'], pollingTime: 0 }],
  });
  const properties = numbered(VARIABLES, 'v', (name) => propertyOf(nodeIds[name]));
  const selections = isOneNode
    ? [{ affordanceType: 'all' }]
    : Object.keys(nodeIds).map((affordance) => ({ affordance }));
  return [
    { id: 'thing', type: 'wot-thing', td: JSON.stringify(td('plant', { properties })), timeout: 60_000 },
    ...selections.map((fields, index) => ({
      id: `n${index}`,
      type: 'wot-observe',
      thing: 'thing',
      ...fields,
      wires: [['tally']],
    })),
  ];
}

const bareNodes = (api) => (url, nodeIds, isOneNode) => {
  const fields = { type: 'bench-opcua', url, api, folder: temporaryFolder(), wires: [['tally']] };
  const shares = isOneNode ? [nodeIds] : Object.entries(nodeIds).map(([name, nodeId]) => ({ [name]: nodeId }));
  return shares.map((share, index) => ({ id: `n${index}`, ...fields, nodeIds: share }));
};

async function startSubject(server, subject, nodesOf, isOneNode) {
  const nodeIds = numbered(VARIABLES, 'v', (name) => `ns=1;s=${subject}.${name}`);
  await server.evaluate(addVariables, subject, Object.keys(nodeIds));
  const red = await startNodeRed({ modules: MODULES });
  await red.deploy([{ id: 'tally', type: 'bench-tally' }, ...nodesOf(server.url, nodeIds, isOneNode)]);
  const total = () => red.evaluate((RED) => RED.nodes.getNode('tally').total, 60_000);
  await until(async () => (await total()).count >= VARIABLES, 'the first values', 120_000);
  let last = 0;
  const feed = async () => (last = await server.evaluate(change, subject, CHANGES));
  return {
    measure: () => cpuPerMessage(red, 'tally', VARIABLES * CHANGES, 0, feed),
    /** Each variable has given each of the values from 0 to the last, once. */
    async finish() {
      assert.deepEqual(await total(), { count: VARIABLES * (last + 1), sum: (VARIABLES * last * (last + 1)) / 2 });
      await red.stop();
    },
  };
}

async function opcua() {
  const server = await OpcuaServer.start({ modes: ['None'] });
  const sides = {
    'bare, on a monitored item group': bareNodes('group'),
    'bare, on the services': bareNodes('services'),
    pack: packNodes,
  };
  header('A change among 1,000 OPC UA variables', 'CPU', 'Against the group', 'Load');
  for (const [shape, isOneNode] of Object.entries({ 'one node': true, '1,000 nodes': false })) {
    const subjects = [];
    for (const [name, nodesOf] of Object.entries(sides))
      subjects.push({
        name,
        ...(await startSubject(server, `s${subjects.length}${Number(isOneNode)}`, nodesOf, isOneNode)),
      });
    const results = await interleave(Object.fromEntries(subjects.map(({ name, measure }) => [name, measure])));
    await Promise.all(subjects.map(({ finish }) => finish()));
    for (const [name, { median, ratio }] of Object.entries(results))
      row(`${shape}, ${name}`, `${median.toFixed(1)} µs`, ratio.toFixed(2), os.loadavg()[0].toFixed(1));
  }
  await server.stop();
}

module.exports = { opcua };
