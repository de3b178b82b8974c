const assert = require('node:assert/strict');
const { thingModels } = require('../../dist/src/api/hooks');
const { Mosquitto } = require('../devices/mosquitto');
const { node, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');

const UNHEARD = 'broker connected, nothing heard yet';

describe('a Tasmota that has not been heard from', () => {
  const flow = useFlow();
  const keep = useServers();
  const allShow = (text) => Promise.all(['observe', 'invoke'].map((id) => flow.untilStatus(id, text)));

  before(function () {
    needProgram(this, 'mosquitto');
  });

  for (const [topic, payload] of [
    ['stat/hall/POWER', 'ON'],
    ['tele/hall/LWT', 'Online'],
  ]) {
    it(`counts as answering only once it publishes on ${topic}`, async () => {
      const broker = await keep(Mosquitto.start());
      const thing = {
        id: 'thing',
        type: 'wot-thing',
        td: JSON.stringify(thingModels().find(({ id }) => id === 'tasmota-relay').document),
        placeholders: JSON.stringify({ BROKER: `127.0.0.1:${broker.port}`, TOPIC: 'hall' }),
      };
      await flow.deploy([thing, node('observe', 'on'), node('invoke', 'toggle')]);
      assert.equal((await flow.ask('invoke')).error, undefined);
      await allShow(UNHEARD);
      assert.ok(!flow.statuses().some(({ text }) => text === 'connected'));
      (await broker.client()).publish(topic, payload);
      await allShow('connected');
    });
  }
});
