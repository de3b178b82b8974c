const assert = require('node:assert/strict');
const { WebThingDevice } = require('../devices/web-thing-protocol');
const { startWebthing } = require('../devices/webthing');
const { node, thingNode, useFlow } = require('../support/flow');
const { until } = require('../support/wait');

describe('WebSocket Things in a flow', () => {
  const flow = useFlow();
  let device;

  afterEach(() => device.stop());

  const payloads = (id, port) => flow.sent(id, port).map(({ payload }) => payload);
  const connected = (id) => until(() => flow.statuses(id).at(-1)?.fill === 'green', `${id} to connect`);
  const all = { affordanceType: 'all' };

  describe('by the Web Thing Protocol', () => {
    beforeEach(async () => {
      device = await WebThingDevice.start();
    });

    it('reads, writes and observes on one socket', async () => {
      const nodes = [
        node('read', '', all),
        node('write', ['on', 'level'], { affordanceType: 'names' }),
        node('observe', 'level'),
      ];
      await flow.deploy([thingNode(device.td()), ...nodes]);
      await until(() => payloads('observe').length === 1);
      await flow.ask('write', { payload: { on: true, level: 7 } });
      assert.deepEqual((await flow.ask('read')).payload, { on: true, level: 7 });
      assert.deepEqual([payloads('observe'), device.handshakes.length], [[50, 7], 1]);
    });

    it('says which values the Thing took of a write that it refused in part', async () => {
      device.properties.level = 'stuck';
      await flow.deploy([thingNode(device.td()), node('write', ['on', 'level'], { affordanceType: 'names' })]);
      const { error } = await flow.ask('write', { payload: { on: true, level: 7 } });
      assert.deepEqual([error.cause.written, error.cause.failed], [['on'], ['level']]);
    });

    it('follows a long-running action to its output, and queries and cancels another', async () => {
      await flow.deploy([
        thingNode(device.td()),
        node('invoke', 'fade'),
        node('query', 'fade'),
        node('cancel', 'fade'),
      ]);
      assert.equal((await flow.ask('invoke', { payload: { level: 3, duration: 20 } })).payload, 3);
      const earlier = flow.sent('invoke', 1).length;
      flow.inject('invoke', { payload: { level: 4 } });
      const { invocation } = await until(() => flow.sent('invoke', 1)[earlier]);
      assert.equal((await flow.ask('query', { invocation })).payload.status, 'running');
      await flow.ask('cancel', { invocation });
      await until(() => payloads('invoke', 1).at(-1).status === 'cancelled');
      assert.deepEqual([device.invocations.has(invocation.id), flow.errors()], [false, []]);
    });

    it('gets the events that it missed while the socket was closed', async () => {
      await flow.deploy([thingNode(device.td()), node('subscribe', '', all)]);
      await connected('subscribe');
      device.emit('pressed', 1);
      await until(() => payloads('subscribe').length === 1);
      device.dropConnections();
      device.emit('overheated', 2);
      await until(() => payloads('subscribe').length === 2);
      assert.deepEqual(
        flow.sent('subscribe').map(({ topic, payload }) => [topic, payload]),
        [
          ['pressed', 1],
          ['overheated', 2],
        ],
      );
    });
  });

  describe('served by the webthing package', () => {
    beforeEach(async () => {
      device = await startWebthing();
    });
    const deploy = (...nodes) => flow.deploy([{ id: 'thing', type: 'wot-thing', url: device.url }, ...nodes]);

    it('reads and writes wrapped values, and observes on the socket', async () => {
      await deploy(node('read', 'on'), node('write', 'on'), node('observe', 'on'));
      await until(() => payloads('observe').length === 1);
      await flow.ask('write', { payload: true });
      assert.equal((await flow.ask('read')).payload, true);
      await until(() => payloads('observe').length === 2);
      assert.deepEqual([payloads('observe'), device.thing.subscribers.size], [[false, true], 1]);
    });

    it('runs an action to its end, and cancels another', async () => {
      await deploy(node('invoke', 'fade'), node('cancel', 'fade'));
      assert.equal((await flow.ask('invoke', { payload: { level: 3, duration: 20 } })).error, undefined);
      assert.equal(device.thing.getProperty('level'), 3);
      const earlier = flow.sent('invoke', 1).length;
      flow.inject('invoke', { payload: { level: 4, duration: 60000 } });
      const { invocation } = await until(() => flow.sent('invoke', 1)[earlier]);
      await flow.ask('cancel', { invocation });
      assert.deepEqual([device.thing.actions.fade.length, flow.errors()], [1, []]);
    });

    it('sends events as they come, and reads their log', async () => {
      await deploy(node('subscribe', 'overheated'), node('history', 'overheated'));
      await until(() => device.thing.availableEvents.overheated.subscribers.size === 1);
      device.emit('overheated', 102);
      await until(() => payloads('subscribe').length === 1);
      const past = (await flow.ask('history')).payload.map(({ name, data }) => [name, data]);
      assert.deepEqual([payloads('subscribe'), past], [[102], [['overheated', 102]]]);
    });
  });
});
