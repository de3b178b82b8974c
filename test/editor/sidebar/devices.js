// Devices of a known make: found locked, unlocked, paired, typed in and moved.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startHomeAssistant } = require('../../../dist/demo/home/home-assistant');
const { smallInstallation } = require('../../../dist/demo/home/home-assistant/installation');
const { startHue } = require('../../../dist/demo/home/hue');
const { startShelly } = require('../../../dist/demo/home/shelly');
const { serviceRecords, startMdnsDevice } = require('../../devices/mdns-device');
const { useServers } = require('../../support/servers');
const { sleep, until } = require('../../support/wait');

const HERE = { host: '127.0.0.1', port: 0 };
const HUB = 'Home Assistant (Home)';

module.exports = (at) =>
  describe('devices of a known make', () => {
    const keep = useServers();
    const savedFlows = () => fs.readFileSync(path.join(at.red.userDir, 'flows.json'), 'utf8');
    const savedSources = () => JSON.parse(savedFlows()).filter(({ type }) => type === 'wot-source');
    const isDirty = () => at.page.evaluate(() => RED.nodes.dirty());
    const input = (name) => at.page.locator(`#node-config-input-${name}`);
    const enter = async (label, value) => {
      await at.panel.root.getByLabel(new RegExp(`^${label}`)).fill(value);
      await at.panel.button('Unlock').click();
    };

    // The Things of a removed source stay for a moment, in case it comes back.
    beforeEach(() => until(async () => (await at.panel.showList(), await at.panel.titles()).length === 0, 'no Things'));

    async function announce({ announcement: { name, service, port, txt }, source }) {
      const announcer = await keep(startMdnsDevice(at.mdns));
      const texts = Object.entries(txt).map(([key, value]) => `${key}=${value}`);
      const address = new URL(source.url).hostname;
      const records = serviceRecords({
        name,
        type: `_${service}._tcp`,
        host: `${service}.local`,
        port,
        address,
        txt: texts,
      });
      await announcer.send(records);
      keep({ stop: () => announcer.goodbye(records) });
      await at.panel.showList();
    }

    async function deploySource({ source }, fields) {
      await at.editor.import([{ id: 'source', type: 'wot-source', ...source, ...fields }]);
      await at.editor.deploy(at.red);
      await at.panel.showList();
    }

    it('are named in the empty list, as far as they announce themselves', async () => {
      const said = await at.panel.root.getByText('These appear by themselves').textContent();
      for (const make of ['ESPHome', 'Home Assistant', 'Hue', 'Shelly', 'WLED']) assert.ok(said.includes(make), said);
      assert.doesNotMatch(said, /Tasmota/);
    });

    it('lists a locked one, and unlocks it in one step that deploys nothing else', async () => {
      const { panel, editor } = at;
      const hub = await keep(startHomeAssistant({ ...HERE, token: 'marker-token' }));
      await editor.import([{ id: 'running', type: 'comment', name: 'running' }]);
      await editor.deploy(at.red);
      await editor.import([{ id: 'draft', type: 'comment', name: 'draft' }]);
      await announce(hub);
      await panel.shows(/^Home Assistant · locked/, panel.row(HUB));
      assert.equal(await panel.root.locator('.wot-footer :is(.fa-warning, .wot-note)').count(), 0);

      await panel.open(HUB);
      await panel.shows('create a long-lived access token');
      await enter('Token', 'marker-wrong');
      await panel.root.locator('.wot-note-error').waitFor();
      assert.deepEqual(await editor.nodesOf('wot-source'), []);
      await enter('Token', 'marker-token');
      await panel.shows('Study', panel.row('Reading lamp'));
      await editor.hasEntry('Reading lamp', 'write Brightness');
      assert.equal(await panel.row(HUB).count(), 0);

      const [{ kind, url, device }] = savedSources();
      assert.deepEqual(
        [kind, url, device],
        ['homeassistant', hub.source.url, `homeassistant:${hub.announcement.txt.uuid}`],
      );
      assert.deepEqual(
        [/"running"/.test(savedFlows()), /"draft"/.test(savedFlows()), await isDirty()],
        [true, false, true],
      );
      await editor.deploy(at.red);
      await panel.open('Reading lamp');
      hub.dim(20);
      await panel.value('Brightness', '20 %');
      assert.match(savedFlows(), /"draft"/);
      assert.doesNotMatch(
        savedFlows() + at.red.log + (await at.page.locator('body').innerText()),
        /marker-|flows on the server/,
      );
    });

    it('leaves the source undeployed, and hides the row, where someone else has deployed meanwhile', async () => {
      const hub = await keep(startHomeAssistant(HERE));
      await announce(hub);
      const revision = await at.page.evaluate(() => RED.nodes.version());
      await at.page.evaluate(() => RED.nodes.version('older'));
      await at.panel.open(HUB);
      await enter('Token', hub.source.credentials.token);
      await at.panel.shows(/Found \d+ Things:.*Reading lamp/);
      assert.deepEqual([savedSources(), await at.panel.row(HUB).count()], [[], 0]);
      await at.page.evaluate((revision) => RED.nodes.version(revision), revision);
      await at.panel.button('Deploy').click();
      await at.panel.row('Reading lamp').waitFor();
    });

    it("recognises a typed address, and gives dropped nodes the source's password", async () => {
      const { panel, editor } = at;
      const shelly = await keep(startShelly({ ...HERE, password: 'marker-password' }));
      await panel.add(new URL(shelly.source.url).host);
      await panel.shows(/^Shelly · http/);
      await enter('Password', 'marker-password');
      const title = await until(async () => (await panel.titles())[0], 'the Shelly');
      assert.equal(await isDirty(), false);

      await panel.open(title);
      await panel.button('Try', panel.card('Brightness')).click();
      await panel.card('Brightness').getByRole('spinbutton').fill('35');
      await panel.button('Write').click();
      await panel.value('Brightness', '35 %');
      await panel.showList();
      await until(() => shelly.connections() === 0, 'the connection to close');

      await editor.drag(editor.entry(title, 'read Brightness'), { x: 200, y: 100 });
      const [[thing], [source]] = [await editor.nodesOf('wot-thing'), savedSources()];
      assert.deepEqual(
        [thing.source, thing.thingId, JSON.parse(thing.td).id],
        [source.id, ...Array(2).fill(shelly.light.thingId)],
      );
      assert.ok(!thing.url);
      await editor.edit(thing.id);
      const asked = () =>
        at.page
          .locator('.wot-dialog')
          .getByLabel(/^\s*(Username|Password|Token|PSK|API key)$/)
          .locator('visible=true');
      await at.page.getByText('It uses the credentials of its source.').waitFor();
      assert.equal(await asked().count(), 0);
      await at.page.getByRole('button', { name: 'Enter others' }).click();
      assert.equal(await asked().getAttribute('id'), 'node-config-input-password');
      await editor.cancel();
      await editor.deploy(at.red);
      assert.doesNotMatch(savedFlows(), /marker-/);
    });

    it('gives a locked device no row of its own where a hub has it', async () => {
      const shelly = await keep(startShelly({ ...HERE, password: 'secret' }));
      const installation = smallInstallation();
      installation.devices[0].connections = [['mac', shelly.light.thingId.slice(-12).replace(/..(?!$)/g, '$&:')]];
      await deploySource(await keep(startHomeAssistant({ ...HERE, installation })));
      await announce(shelly);
      await at.panel.shows('also directly, once unlocked', at.panel.row('Reading lamp'));
      assert.equal(await at.panel.root.getByRole('img', { name: 'Needs credentials' }).count(), 0);
      await at.panel.open('Reading lamp');
      await at.panel.button('Unlock').click();
      await enter('Password', 'secret');
      await at.panel.shows(/^Study · Shelly · also through Home Assistant/);
      assert.equal(await at.panel.row('Reading lamp').count(), 0);
    });

    it('follows a source to its new address once the user accepts', async () => {
      const first = await startShelly({ ...HERE, password: 'secret' });
      await deploySource(first, { device: first.light.thingId.replace('urn:thingwire:', '') });
      const title = await until(async () => (await at.panel.titles())[0], 'the Shelly');
      await first.stop();
      const moved = await keep(startShelly({ host: '127.0.0.2', port: 0, password: 'secret' }));
      moved.dim(77);
      await announce(moved);
      for (const name of ['Does not answer', 'Has moved'])
        await at.panel.row(title).getByRole('img', { name }).waitFor();
      await at.panel.shows(moved.source.url, at.panel.root.locator('.wot-notice'));
      await at.panel.button('Accept the move').click();
      await until(() => savedSources()[0].url === moved.source.url, 'the deploy');
      await at.panel.root.locator('.wot-notice').waitFor({ state: 'detached' });
      await at.panel.open(title);
      await at.panel.value('Brightness', '77 %');
    });

    it('does the same for a wot-thing with a password of its own', async () => {
      const { panel, editor } = at;
      const first = await startShelly({ ...HERE, password: 'secret' });
      await deploySource(first);
      await editor.drag(editor.entry('Hall dimmer', 'observe Brightness'), { x: 200, y: 100 });
      await at.page.evaluate(
        ({ id }) => {
          Object.assign(RED.nodes.node(id), { source: '', credentials: { password: 'secret' } });
          RED.nodes.remove('source');
        },
        (await editor.nodesOf('wot-thing'))[0],
      );
      await editor.deploy(at.red);
      await until(
        async () => (await (await fetch(`${at.red.url}/wot/things`)).json()).length === 0,
        'the source to go',
      );
      await first.stop();
      const moved = await keep(startShelly({ host: '127.0.0.2', port: 0, password: 'secret' }));
      moved.dim(77);
      await announce(moved);
      await panel.row('Hall dimmer').getByRole('img', { name: 'Has moved' }).waitFor();
      await panel.open('Hall dimmer');
      await panel.shows(new URL(moved.source.url).host, panel.root.locator('.wot-notice'));
      await panel.button('Accept the move').click();
      await panel.value('Brightness', '77 %');
      const [{ td, url }] = await editor.nodesOf('wot-thing');
      assert.deepEqual(
        [new URL(JSON.parse(td).base).host, url || undefined],
        [new URL(moved.source.url).host, undefined],
      );
    });

    it('pairs again where the key is refused, and stops asking when cancelled', async () => {
      const { panel } = at;
      const bridge = await keep(startHue({ ...HERE, apiKey: 'marker-key' }));
      const tries = () => bridge.requests.filter(({ method }) => method === 'POST').length;
      await deploySource(bridge, { credentials: { apiKey: 'stale' } });
      await panel.button('Pair').click();
      await until(() => tries() >= 2, 'two tries');
      await panel.button('Cancel').click();
      await sleep(300);
      const before = tries();
      await sleep(1500);
      assert.equal(tries(), before);
      await panel.button('Pair').click();
      bridge.pressButton();
      await panel.row('Sofa lamp').waitFor();
      assert.deepEqual(
        savedSources().map(({ id, device }) => [id, device]),
        [['source', `hue:${bridge.bridgeId}`]],
      );
      assert.doesNotMatch(savedFlows() + at.red.log, /marker-/);
    });

    it("pairs in the source's dialog, which forgets the device when another address is typed", async () => {
      const { editor, page } = at;
      const bridge = await keep(startHue(HERE));
      await editor.add('wot-source');
      assert.equal(await input('trustMoves').evaluate((box) => box.closest('.form-row').hidden), true);
      await input('kind').selectOption('hue');
      await input('url').fill(new URL(bridge.source.url).host);
      await page.getByRole('button', { name: 'Pair' }).click();
      bridge.pressButton();
      await page.getByText('Paired.').waitFor();
      await page.locator('#wot-advanced > summary').click();
      await input('trustMoves').check();
      await editor.done();
      await editor.deploy(at.red);
      await at.panel.row('Sofa lamp').waitFor();
      const [{ id, device, trustMoves }] = savedSources();
      assert.deepEqual([device, trustMoves], [`hue:${bridge.bridgeId}`, true]);

      for (const [name, value, kept] of [
        ['name', 'Bridge', device],
        ['url', '127.0.0.1:9', ''],
      ]) {
        await editor.edit(id);
        await input(name).fill(value);
        await editor.done();
        assert.equal((await editor.node(id)).device, kept);
      }
    });
  });
