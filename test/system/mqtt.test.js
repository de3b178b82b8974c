const assert = require('node:assert/strict');
const { Mosquitto } = require('../devices/mosquitto');
const { node, thingNode } = require('../support/flow');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { until } = require('../support/wait');

describe('MQTT in real Node-RED', function () {
  this.timeout(120000);
  let broker, peer;
  let reds = [];

  before(async function () {
    needProgram(this, 'mosquitto');
    broker = await Mosquitto.start({ verbose: true });
    peer = await broker.client();
    reds = await Promise.all([NodeRed.start(), NodeRed.start()]);
  });
  after(() => Promise.all([...reds.map((red) => red.stop()), broker?.stop()]));

  const machine = () =>
    thingNode({
      properties: { speed: { forms: [{ href: `${broker.url}/speed`, op: ['readproperty', 'observeproperty'] }] } },
      events: { job: { data: { type: 'integer' }, forms: [{ href: `${broker.url}/jobs`, 'mqv:qos': '1' }] } },
    });
  const payloads = (red, id) => red.sent(id).map(({ payload }) => payload);

  it('splits 1,000 events between two processes in one group, once each', async () => {
    for (const red of reds) {
      await red.deploy([machine(), node('subscribe', 'job', { group: 'workers' })]);
      await until(() => red.statuses('subscribe').at(-1)?.fill === 'green');
    }
    const jobs = Array.from({ length: 1000 }, (_, index) => index);
    for (const job of jobs) await peer.publishAsync('jobs', String(job), { qos: 1 });
    const shares = () => reds.map((red) => payloads(red, 'subscribe'));
    await until(() => shares().flat().length >= 1000);
    assert.deepEqual(
      shares()
        .flat()
        .sort((a, b) => a - b),
      jobs,
    );
    assert.ok(shares().every((share) => share.length > 0));
  });

  it('gives a node that is deployed later the retained value once, from the same subscription', async () => {
    const [red] = reds;
    const nodes = [machine(), node('observe', 'speed')];
    await peer.publishAsync('speed', '1', { qos: 1, retain: true });
    await red.deploy(nodes);
    await until(() => payloads(red, 'observe').length > 0);
    await red.deploy([...nodes, node('observe', 'speed', { id: 'later' })], 'nodes');
    await until(() => payloads(red, 'later').length > 0);
    await peer.publishAsync('speed', '2', { qos: 1, retain: true });
    await until(() => payloads(red, 'observe').includes(2) && payloads(red, 'later').includes(2));
    assert.deepEqual(
      [payloads(red, 'observe'), payloads(red, 'later')],
      [
        [1, 2],
        [1, 2],
      ],
    );
    assert.equal(broker.log.match(/thingwire\w+ 0 speed\n/g).length, 1);
  });
});
