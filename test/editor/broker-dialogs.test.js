const assert = require('node:assert/strict');
const { thingModels } = require('../../dist/src/api/hooks');
const { td } = require('../support/things');
const { describeInEditor } = require('./suite');

const TASMOTA = JSON.stringify(thingModels().find(({ title }) => /Tasmota/.test(title)).document);
const lampAt = (href) => JSON.stringify(td({ properties: { level: { forms: [{ href }] } } }));
const ROWS = ['brokerNode', 'broker', 'mqttClientId', 'mqttKeepSession', 'proxy', 'password', 'brokerPassword'];

describeInEditor(
  'the broker and proxy rows',
  (at) => {
    const input = (name) => at.page.locator(`#node-config-input-${name}, #node-input-${name}`);
    async function shownRows() {
      await at.page.evaluate(() => $('.wot-dialog details').prop('open', true));
      const shown = await Promise.all(ROWS.map((name) => input(name).isVisible()));
      return ROWS.filter((_, index) => shown[index]);
    }

    before(() =>
      at.editor.import([
        {
          id: 'core',
          type: 'mqtt-broker',
          name: 'Mosquitto',
          broker: '127.0.0.1',
          port: '9',
          keepalive: 60,
          cleansession: true,
        },
        { id: 'web', type: 'wot-thing', td: lampAt('http://127.0.0.1:9/level') },
        { id: 'plug', type: 'wot-thing', td: TASMOTA, placeholders: '{"TOPIC":"plug","BROKER":"tcp://127.0.0.1:9"}' },
        { id: 'source', type: 'wot-source', kind: 'directory', url: 'http://127.0.0.1:9' },
        { id: 'host', type: 'wot-host', slug: 'meter' },
        { id: 'ha', type: 'wot-homeassistant', thing: 'web', broker: 'mqtt://127.0.0.1:9' },
      ]),
    );

    it('leave an old node as it was', async () => {
      for (const id of ['web', 'plug', 'source', 'host', 'ha']) {
        await at.editor.edit(id);
        await at.editor.done();
        const { brokerNode = '', proxy = '', mqttClientId = '', mqttKeepSession = false } = await at.editor.node(id);
        assert.deepEqual([brokerNode, proxy, mqttClientId, mqttKeepSession], ['', '', '', false]);
        assert.equal((await at.editor.state(id)).valid, true, id);
      }
    });

    it("show for the protocols of a Thing, whose broker node stands in for a model's broker", async () => {
      await at.editor.edit('web');
      assert.deepEqual(await shownRows(), ['proxy']);
      await at.editor.cancel();
      await at.editor.edit('plug');
      const placeholder = at.page.locator('#wot-placeholders label', { hasText: 'Broker' });
      await placeholder.waitFor();
      assert.deepEqual(await shownRows(), ['brokerNode', 'mqttClientId', 'mqttKeepSession', 'password']);
      await input('brokerNode').selectOption('core');
      await placeholder.waitFor({ state: 'detached' });
      assert.deepEqual(await shownRows(), ['brokerNode', 'mqttClientId', 'mqttKeepSession']);
      await input('mqttKeepSession').check();
      await at.editor.done();
      const { brokerNode, mqttKeepSession } = await at.editor.node('plug');
      assert.deepEqual([brokerNode, mqttKeepSession], ['core', true]);
    });

    it('show for the kind of a source, which needs no URL beside a broker node', async () => {
      await at.editor.edit('source');
      assert.deepEqual(await shownRows(), ['proxy', 'password']);
      await input('kind').selectOption('zigbee2mqtt');
      await input('url').fill('');
      await input('brokerNode').selectOption('core');
      assert.deepEqual(await shownRows(), ['brokerNode', 'mqttClientId', 'mqttKeepSession']);
      assert.doesNotMatch((await input('url').getAttribute('class')) ?? '', /input-error/);
      await at.editor.done();
      assert.equal((await at.editor.state('source')).valid, true);
    });

    it('hide the address and login that a broker node replaces', async () => {
      for (const [id, rows] of [
        ['host', ['brokerNode', 'broker']],
        ['ha', ['brokerNode', 'broker', 'mqttClientId', 'password']],
      ]) {
        await at.editor.edit(id);
        assert.deepEqual(await shownRows(), rows);
        await input('broker').fill('');
        await input('brokerNode').selectOption('core');
        assert.deepEqual(await shownRows(), ['brokerNode', 'mqttClientId']);
        await at.editor.done();
        assert.equal((await at.editor.state(id)).valid, true);
      }
    });

    it("take a broker's address in every spelling, and nothing else", async () => {
      const addresses = ['tcp://h:1883', 'localhost:1883', 'ssl://h', 'broker', '::1', '[::1]:1883', 'my broker'];
      for (const [n, address] of addresses.entries()) {
        const nodes = [
          { id: `host${n}`, type: 'wot-host', slug: 'meter', broker: address },
          { id: `ha${n}`, type: 'wot-homeassistant', thing: 'web', broker: address },
          { id: `thing${n}`, type: 'wot-thing', td: lampAt('mqtt://127.0.0.1:9/level'), base: address },
        ];
        await at.editor.import(nodes);
        for (const { id } of nodes)
          assert.equal((await at.editor.state(id)).valid, !address.includes(' '), `${id} ${address}`);
      }
    });
  },
  { open: { viewport: { width: 1400, height: 1300 } } },
);
