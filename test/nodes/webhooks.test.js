const assert = require('node:assert/strict');
const { WebhookThing } = require('../devices/webhook-thing');
const { node, thingNode, useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const TIME = '2024-05-01T10:00:00.000Z';
const CLOUD = { 'content-type': 'application/cloudevents+json' };

describe('Nodes with webhooks', () => {
  const flow = useFlow();
  const keep = useServers();

  async function deploy(watcher, options, fields) {
    const thing = await keep(WebhookThing.start(options));
    await flow.deploy([thingNode(thing.td, fields), watcher]);
    await flow.untilStatus(watcher.id, 'connected');
    await until(() => thing.subscriptions.size > 0);
    return thing;
  }

  const cloudEvent = { specversion: '1.0', id: 'a', source: 'urn:example:webhook-thing', time: TIME };
  const shapes = {
    'a bare body with a Link header': [
      90,
      { link: '<http://lamp.local/events/overheated>; rel="self"', date: new Date(TIME).toUTCString() },
    ],
    'the envelope': [
      { thingId: 'urn:example:webhook-thing', event: 'overheated', id: 'a', timestamp: TIME, data: 90 },
      {},
    ],
    'a structured CloudEvent': [{ ...cloudEvent, type: 'com.example.overheated', data: 90 }, CLOUD],
    'a batch of CloudEvents, in base64': [
      [{ ...cloudEvent, type: '/events/overheated', data_base64: 'OTA=' }],
      { 'content-type': 'application/cloudevents-batch+json' },
    ],
    'a binary CloudEvent': [
      90,
      { 'ce-specversion': '1.0', 'ce-type': 'alert', 'ce-subject': 'overheated', 'ce-time': TIME },
    ],
  };
  for (const affordanceType of ['name', 'all']) {
    for (const [shape, [body, headers]] of Object.entries(shapes)) {
      it(`takes ${shape}, for ${affordanceType === 'all' ? 'all events' : 'one event'}`, async () => {
        const thing = await deploy(node('subscribe', 'overheated', { affordanceType }));
        const answers = await thing.deliver('/events/overheated', JSON.stringify(body), headers);
        await flow.untilSent('subscribe', 1);
        const [{ payload, wot }] = flow.sent('subscribe');
        assert.deepEqual([payload, wot.affordance, wot.timestamp], [90, 'overheated', TIME]);
        assert.deepEqual(
          answers.map(({ status }) => status),
          [200],
        );
      });
    }

    it(`observes ${affordanceType === 'all' ? 'all properties' : 'a property'}, starting with the value`, async () => {
      const thing = await deploy(node('observe', 'level', { affordanceType }));
      await flow.untilSent('observe', 1);
      await thing.deliver('/properties/level', '2');
      assert.deepEqual(await flow.untilSent('observe', 2), [1, 2]);
    });
  }

  it('takes an event without data', async () => {
    const thing = await deploy(node('subscribe', 'pressed'));
    await thing.deliver('/events/pressed', '');
    assert.deepEqual([await flow.untilSent('subscribe', 1), flow.errors()], [[undefined], []]);
  });

  it('answers with the dataResponse', async () => {
    const thing = await deploy(node('subscribe', 'jammed'));
    const [{ body }] = await thing.deliver('/events/jammed', '{"tray":2}');
    assert.deepEqual(
      [JSON.parse(body), await flow.untilSent('subscribe', 1)],
      [{ tray: 2, seen: true }, [{ tray: 2 }]],
    );
  });

  it('reads an observed property again after a silent restart', async () => {
    const thing = await deploy(node('observe', 'level'), {}, { heartbeat: 500 });
    await flow.untilSent('observe', 1);
    thing.forget();
    thing.level = 7;
    assert.deepEqual([await flow.untilSent('observe', 2), thing.subscriptions.size, flow.errors()], [[1, 7], 1, []]);
  });

  for (const schemas of [false, true]) {
    it(`subscribes by ${schemas ? 'the schemas' : 'the profile'}, again after a restart, and cancels on close`, async () => {
      const thing = await deploy(node('subscribe', 'overheated'), { schemas }, { heartbeat: 500 });
      await thing.deliver('/events/overheated', '1');
      await thing.restart();
      await until(() => thing.subscriptions.size > 0);
      await flow.untilStatus('subscribe', 'connected');
      await thing.deliver('/events/overheated', '2');
      assert.deepEqual([await flow.untilSent('subscribe', 2), thing.subscriptions.size], [[1, 2], 1]);
      await flow.stop();
      assert.equal(thing.subscriptions.size, 0);
    });
  }
});
