const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { Mosquitto } = require('../../devices/mosquitto');
const { needProgram } = require('../../support/programs');
const { useServers } = require('../../support/servers');
const { until } = require('../../support/wait');
const { CONTEXT, tdOf } = require('../td-server');

module.exports = (at) =>
  describe('the Add box', () => {
    const keep = useServers();
    const opened = (title) => at.panel.root.getByRole('heading', { name: title }).waitFor();
    const fill = (label, value) => at.panel.root.getByLabel(new RegExp(`^${label}(?! or desc)`)).fill(value);
    const flowFile = () => fs.readFileSync(path.join(at.red.userDir, 'flows.json'), 'utf8');
    const json = (response, value) =>
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(value));

    it('adds a Thing by its URL in one undo step, and knows it the second time', async () => {
      await at.panel.add(at.demo.urls.thermostat);
      await at.panel.value('Mode', 'heat');
      await at.panel.add(at.demo.urls.thermostat);
      await at.panel.shows('Demo Thermostat is in the flow already');
      const [thing, ...others] = await at.editor.nodesOf('wot-thing');
      assert.deepEqual(
        [thing.url, JSON.parse(thing.td).title, others],
        [at.demo.urls.thermostat, 'Demo Thermostat', []],
      );
      await at.editor.action('core:undo');
      assert.deepEqual(await at.editor.nodesOf('wot-thing'), []);
    });

    it('takes a dropped file in UTF-16, and asks for the address that its TD lacks', async () => {
      at.server.serve('/level', 7);
      const text = JSON.stringify(tdOf('Küche', undefined, { properties: { level: {} } }));
      await at.panel.showList();
      const dataTransfer = await at.page.evaluateHandle(
        (bytes) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([new Uint8Array(bytes)], 'kitchen.json'));
          return transfer;
        },
        [...Buffer.from(`\ufeff${text}`, 'utf16le')],
      );
      await at.panel.root.dispatchEvent('drop', { dataTransfer });
      await opened('Küche');
      await fill('Address', new URL(at.server.url).host);
      await at.panel.button('Add this Thing').click();
      await at.panel.value('level', '7');
    });

    it('says what is wrong with a text, and keeps the text', async () => {
      await at.panel.add('{\n  "title": "Lamp"\n  "id": 1\n}');
      await at.panel.shows('line 3, column 3');
      assert.match(await at.panel.root.locator('textarea').inputValue(), /"Lamp"/);
    });

    it('points to the ready-made models where a device answers with no TD', async () => {
      await at.panel.add(new URL(at.server.url).host);
      await at.panel.shows('Look for yours among the ready-made models');
    });

    it('takes an address in quotes', async () => {
      await at.panel.add(`"${at.demo.urls.thermostat}"`);
      await opened('Demo Thermostat');
    });

    it('asks for the credentials of a locked TD, which stay out of the flow file', async () => {
      const { panel, server } = at;
      const td = tdOf('Vault', `${server.url}/vault/`, {
        securityDefinitions: { key: { scheme: 'bearer' } },
        security: 'key',
        properties: { gold: {} },
      });
      const guarded = (value) => (request, response) =>
        request.headers.authorization === 'Bearer marker-token'
          ? json(response, value)
          : response.writeHead(401, { 'www-authenticate': 'Bearer' }).end();
      server.serve('/vault/gold', guarded(12));
      const links = server.serve('/links', [server.serve('/vault', guarded(td))]);
      await at.editor.import([{ id: 'source', type: 'wot-source', kind: 'url', url: links }]);
      await at.editor.deploy(at.red);
      await panel.open(`${new URL(server.url).host}/vault`);
      await fill('Token', 'wrong');
      await panel.button('Unlock').click();
      await panel.root.locator('.wot-note-error').waitFor();
      await fill('Token', 'marker-token');
      await panel.button('Unlock').click();
      await panel.value('gold', '12');
      await at.editor.deploy(at.red);
      server.serve('/vault/gold', guarded(13));
      await panel.value('gold', '13');
      assert.doesNotMatch(flowFile(), /marker-token/);
      await panel.showList();
      await until(async () => String(await panel.titles()) === 'Vault', 'the locked entry to go');
    });

    it('fills in a ready-made model with an address and a key', async () => {
      const { panel, server } = at;
      server.serve('/api/marker-key/lights/1', {
        state: { on: true, bri: 100, ct: 200, hue: 1, sat: 2, reachable: true },
      });
      await panel.add();
      await panel.root.getByRole('combobox').selectOption('Philips Hue light');
      await fill('Name', 'Hall');
      await fill('Address', new URL(server.url).host);
      await fill('API key', 'marker-key');
      await panel.button('Add this Thing').click();
      await opened('Hall');
      await panel.value('Brightness', '100');
      await at.editor.deploy(at.red);
      assert.doesNotMatch(flowFile(), /marker-key/);
    });

    it("keeps a model's secret placeholders, and a login in its address, in the credential store", async () => {
      const { panel, server } = at;
      server.serve('/marker-pin/level', 3);
      const properties = { level: { forms: [{ href: 'http://{{HOST}}/{{API_KEY}}/level?for={{OWNER}}' }] } };
      await panel.add(JSON.stringify({ '@context': CONTEXT, '@type': 'tm:ThingModel', title: 'Pond', properties }));
      await fill('Host', `me:marker-login@${new URL(server.url).host}`);
      await fill('Api key', 'marker-pin');
      await fill('Owner', 'marker-owner');
      await panel.button('Keep Owner out of the flow file').click();
      await panel.button('Add this Thing').click();
      await panel.value('level', '3');
      await at.editor.deploy(at.red);
      server.serve('/marker-pin/level', 4);
      await panel.value('level', '4');
      assert.doesNotMatch(flowFile() + (await panel.root.innerHTML()), /marker-/);
      assert.equal(server.requests.at(-1).url, '/marker-pin/level?for=marker-owner');
    });

    it("asks for a broker's login, and offers what the broker carries", async function () {
      needProgram(this, 'mosquitto');
      const { panel } = at;
      const broker = await keep(Mosquitto.start({ users: { me: 'marker-login' } }));
      const client = await broker.client();
      const td = tdOf('Pump', broker.url, { properties: { speed: {} } });
      for (const topic of ['plant/a/pump', 'shed/pump'])
        await client.publishAsync(topic, JSON.stringify(td), { retain: true, qos: 1 });
      await panel.add(broker.url);
      await panel.shows('It wants a login');
      await fill('Username', 'me');
      await fill('Password', 'wrong');
      await panel.button('Unlock').click();
      await panel.shows('The broker refused this login');
      await fill('Password', 'marker-login');
      await panel.button('Unlock').click();
      await panel.root.getByLabel('shed/#').uncheck();
      await panel.button('Add these sources').click();
      await panel.shows('Found 1 Thing: Pump');
      await at.editor.deploy(at.red);
      await panel.row('Pump').waitFor();
      const sources = await at.editor.nodesOf('wot-source');
      assert.deepEqual(
        sources.map(({ kind, url }) => [kind, url]),
        [['mqtt', `${broker.url}/plant/a/#`]],
      );
      assert.doesNotMatch(flowFile(), /marker-/);
    });

    it('makes a source of a directory, and of a broker once its kind is confirmed', async () => {
      const { panel } = at;
      await panel.add(at.demo.url);
      await panel.shows(/Found 1 Thing: Demo Printer/);
      const known = await (await fetch(`${at.red.url}/wot/things`)).json();
      assert.ok(!known.some(({ title }) => title === 'Demo Printer'), 'running flows do not see it yet');
      await panel.button('Deploy').click();
      await panel.row('Demo Printer').waitFor();
      await panel.button('Deploy').waitFor({ state: 'hidden' });
      await panel.add('mqtt://me:secret@127.0.0.1:9/zigbee2mqtt');
      await panel.button('Add this source').click();
      const broker = await until(async () => (await at.editor.nodesOf('wot-source'))[1]);
      assert.deepEqual([broker.kind, broker.url], ['zigbee2mqtt', 'mqtt://127.0.0.1:9/zigbee2mqtt']);
      assert.equal(await at.page.evaluate((id) => RED.nodes.node(id).credentials.password, broker.id), 'secret');
      await panel.shows('127.0.0.1:9 refused the connection');
      await panel.button('Edit', panel.root.locator('.wot-waiting')).click();
      await at.editor.trayAtRest();
      await at.page.fill('#node-config-input-url', 'mqtt://me:other@127.0.0.1:7/zigbee2mqtt');
      await at.editor.done();
      await panel.shows('127.0.0.1:7 refused the connection');
      assert.equal((await at.editor.node(broker.id)).url, 'mqtt://127.0.0.1:7/zigbee2mqtt');
      assert.equal(await at.page.evaluate((id) => RED.nodes.node(id).credentials.password, broker.id), 'other');
    });
  });
