// The time and the requests of a round of Modbus reads, and the wait of a write, with a device that takes 20 ms.
const { ModbusDevice } = require('../../test/devices/modbus-device');
const { node, thingNode } = require('../../test/support/things');
const { sleep } = require('../../test/support/wait');
const { header, interleave, median, row, startNodeRed } = require('../measuring');

const LATENCY = 20;
const REPEATS = 20;
const WRITES = 100;

const range = (count) => Array.from({ length: count }, (_, index) => index);

function thingOf(id, device, count, step, type) {
  const formOf = (index) => ({ href: `/1/${index * step}`, 'modv:type': type });
  const properties = range(count).map((index) => [`p${index}`, { type: 'number', forms: [formOf(index)] }]);
  return thingNode({ id: `urn:bench:${id}`, base: device.url, properties: Object.fromEntries(properties) }, { id });
}

/** A stopwatch that is wired to some nodes, and hears from each. */
function timed(id, nodes) {
  const targets = nodes.map((each, index) => ({ ...each, id: `${id} ${index}`, wires: [[id]] }));
  return [{ id, type: 'bench-stopwatch', wires: [targets.map((each) => each.id)] }, ...targets];
}

const lap = (red, id, repeats) => red.evaluate(`(RED) => RED.nodes.getNode('${id}').time(${repeats})`);

async function rounds(device) {
  const readAll = (thing) => [node('read', '', { thing, affordanceType: 'all' })];
  const subjects = {
    'One bare block read': [{ type: 'bench-modbus', port: device.port, quantity: 60 }],
    '60 integers, read all': readAll('integers'),
    '30 floats, read all': readAll('floats'),
    '30 floats, a node for each': range(30).map((index) => node('read', `p${index}`, { thing: 'floats' })),
  };
  const names = Object.keys(subjects);
  const things = [thingOf('integers', device, 60, 1, 'xsd:short'), thingOf('floats', device, 30, 2, 'xsd:float')];
  const red = await startNodeRed({ flow: [...things, ...names.flatMap((name) => timed(name, subjects[name]))] });
  const requests = {};
  const measure = (name) => async () => {
    device.requests = [];
    const time = await lap(red, name, REPEATS);
    requests[name] = Math.max(requests[name] ?? 0, device.requests.length / REPEATS);
    return time;
  };
  const results = await interleave(Object.fromEntries(names.map((name) => [name, measure(name)])));
  header('A round of 60 registers', 'Requests', 'Time', 'Ratio');
  for (const name of names) {
    row(name, requests[name], `${results[name].median.toFixed(1)} ms`, results[name].ratio.toFixed(2));
  }
  await red.stop();
}

/** The polls of 60 scattered values need more time than their interval gives. */
async function writes(device) {
  const red = await startNodeRed({
    flow: [
      thingOf('thing', device, 60, 2, 'xsd:short'),
      node('observe', '', { affordanceType: 'all', poll: 500 }),
      ...timed('write', [node('write', 'p0')]),
    ],
  });
  // The first write loads the validator.
  await lap(red, 'write', 1);
  const times = [];
  for (const index of range(WRITES)) {
    await sleep(30 + ((index * 7) % LATENCY));
    times.push(await lap(red, 'write', 1));
  }
  header('Writes among polls', 'Median time', 'Longest time');
  row(WRITES, `${median(times).toFixed(1)} ms`, `${Math.max(...times).toFixed(1)} ms`);
  await red.stop();
}

async function modbus() {
  const device = await ModbusDevice.start();
  device.handle = (_request, reply) => setTimeout(reply, LATENCY);
  await rounds(device);
  await writes(device);
  await device.stop();
}

module.exports = { modbus };
