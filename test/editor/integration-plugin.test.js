const assert = require('node:assert/strict');
const { Editor, launchBrowser } = require('../support/editor');
const example = require('../support/integration-package');
const { thingNode } = require('../support/things');
const { until } = require('../support/wait');
const { Panel } = require('./sidebar/panel');

const MARKUP = '<img src=x onerror="window.markupRan=true">';

/** A kind whose every text is markup, on a broker, with a key. */
const MARKED_UP = `{
  name: 'marked', apiVersion: 1,
  protocols: [{ name: 'marked', label: '${MARKUP}', schemes: ['marked'], deliveryMode() {}, open() {} }],
  sourceKinds: [{
    name: 'marked', label: '${MARKUP}', hint: '${MARKUP}', example: '${MARKUP}', address: 'broker',
    credentials: ['psk'], start: (context) => context.ready(),
  }],
}`;

for (const version of [4, 5]) {
  describe(`integrations from other packages in the editor, on Node-RED ${version} @slow`, function () {
    this.timeout(240000);
    let browser, device, red, editor, page, panel, tarball;

    const input = (name) => page.locator(`#node-config-input-${name}`);
    const optionsOf = (name) => input(name).locator('option').allTextContents();
    const dialogText = () => page.innerText('.wot-dialog');
    const isValid = async (id) => (await editor.state(id)).valid;
    const hideNotifications = () => page.evaluate(() => void $('.red-ui-notification').hide());

    before(async function () {
      browser = await launchBrowser(this);
      device = await example.startDevice();
      tarball = await example.pack(example.writeExample());
      red = await example.startForInstalls({
        version,
        flow: [{ id: 'tab', type: 'tab', label: 'Test' }],
      });
      editor = await Editor.open(browser, red);
      page = editor.page;
      panel = new Panel(editor);
    });
    afterEach(() => assert.deepEqual(editor.errors.splice(0), []));
    after(() => Promise.all([browser?.close(), red?.stop(), device?.stop()]));

    it("installs the manual's package, adds its source, and reads its Thing in a flow", async () => {
      await page.click('#red-ui-header-button-sidemenu');
      await page.click('#menu-item-edit-palette');
      await page.getByRole('link', { name: 'Install', exact: true }).click();
      await page.setInputFiles('input[name=tarball]', tarball);
      await page.locator('.red-ui-palette-editor-upload-buttons').getByRole('button', { name: 'Upload' }).click();
      await until(() => red.log.includes(`Added the integration of ${example.NAME}`), 'the install', 120000);
      await page.locator('.red-ui-notification', { hasText: example.NAME }).first().waitFor();
      await hideNotifications();
      await page.click('#node-dialog-ok');

      await panel.add();
      await panel.button('Choose a source').click();
      await editor.trayAtRest();
      await input('kind').selectOption({ label: 'JSON lines device' });
      assert.equal(await input('url').getAttribute('placeholder'), 'jsonline://192.168.1.20:7070');
      assert.match(await dialogText(), /The address of one device/);
      assert.equal(await input('proxy').evaluate((list) => list.closest('.form-row').hidden), true);
      await input('url').fill(device.url);
      await editor.done();
      await panel.shows('Greenhouse');
      await editor.deploy(red);
      await hideNotifications();

      await editor.drag(editor.entry('Greenhouse', 'read temperature'), { x: 300, y: 200 });
      const [{ id }] = await editor.nodesOf('wot-read');
      await editor.import([{ id: 'out', type: 'debug', active: false }]);
      await page.evaluate((id) => {
        RED.nodes.addLink({ source: RED.nodes.node(id), sourcePort: 0, target: RED.nodes.node('out') });
      }, id);
      await editor.deploy(red);
      assert.equal((await red.ask(id)).payload, 21.5);
      await panel.open('Greenhouse');
      await panel.value('temperature', '21.5');
      await panel.shows('JSON lines');
    });

    it('marks the nodes of a removed package, keeps their fields, and follows its return in an open dialog', async () => {
      const properties = { target: { type: 'number', forms: [{ href: `${device.url}/target` }] } };
      await editor.import([thingNode({ properties }, { protocol: 'jsonline' })]);
      await editor.deploy(red);
      const [[source], [read]] = [await editor.nodesOf('wot-source'), await editor.nodesOf('wot-read')];
      const all = [source.id, read.id, 'thing'];
      const validity = async () => (await Promise.all(all.map(isValid))).join();

      await example.uninstall(red);
      await until(async () => (await validity()) === 'false,false,false', 'the nodes to be marked');
      await panel.showList();
      await panel.shows('install the package');
      await hideNotifications();
      const before = await editor.flow();
      for (const [id, what] of [
        [source.id, 'kind'],
        ['thing', 'protocol'],
      ]) {
        await editor.edit(id);
        assert.match(
          await page.textContent('.wot-dialog'),
          new RegExp(`No installed package offers the ${what} jsonline`),
        );
        await editor.done();
      }
      assert.deepEqual(await editor.flow(), before);

      await editor.edit('thing');
      await example.install(red, tarball);
      await until(async () => (await optionsOf('protocol')).includes('JSON lines'), 'the list to follow');
      assert.equal(await input('protocol').inputValue(), 'jsonline');
      assert.doesNotMatch(await page.textContent('.wot-dialog'), /No installed package/);
      await until(async () => /1 property · JSON lines/.test(await dialogText()), 'the summary to follow');
      await hideNotifications();
      await editor.done();
      await until(async () => (await validity()) === 'true,true,true', 'the marks to go');
      assert.deepEqual([await editor.flow(), await page.evaluate(() => RED.nodes.dirty())], [before, false]);
      assert.equal((await red.ask(read.id)).payload, 21.5);
    });

    it('marks no node while the lists are loading, and fills a dialog that opened before them', async () => {
      const held = [];
      await page.route(/\/wot\/integrations/, (route) => void held.push(route));
      await page.reload();
      await editor.loaded();
      const [source] = await editor.nodesOf('wot-source');
      assert.deepEqual([await isValid(source.id), await isValid('thing')], [true, true]);
      await editor.edit(source.id);
      assert.deepEqual(await optionsOf('kind'), ['jsonline']);
      assert.doesNotMatch(await dialogText(), /No installed package/);
      await until(() => held.length > 0, 'the request for the lists');
      await page.unroute(/\/wot\/integrations/);
      await until(async () => (await dialogText()).includes('The address of one device'), 'the lists');
      await editor.done();
      assert.deepEqual([await editor.node(source.id), (await editor.state(source.id)).changed], [source, false]);
    });

    it("builds a kind's rows from its definition, and shows its texts as text", async () => {
      await example.install(red, await example.pack(example.writePlugin('marked', MARKED_UP)));
      await editor.add('wot-source');
      await input('kind').selectOption({ label: MARKUP });
      await page.locator('.wot-dialog details').evaluateAll((all) => all.forEach((each) => (each.open = true)));
      const names = ['brokerNode', 'mqttClientId', 'psk', 'trace', 'password', 'proxy'];
      const shown = await Promise.all(names.map((name) => input(name).isVisible()));
      assert.deepEqual(shown, [true, true, true, true, false, false]);
      assert.equal(await page.innerText('#wot-source-hint'), MARKUP);
      await input('url').fill('mqtt://127.0.0.1:9');
      await input('trace').check();
      await hideNotifications();
      await editor.done();
      await panel.showList();
      await panel.shows(MARKUP);
      const { kind, trace } = (await editor.nodesOf('wot-source')).at(-1);
      assert.deepEqual([kind, trace], ['marked', true]);
      await editor.edit('thing');
      assert.equal((await optionsOf('protocol')).at(-1), MARKUP);
      await editor.cancel();
      assert.deepEqual(await page.evaluate(() => [window.markupRan, $('img[src=x]').length]), [undefined, 0]);
    });
  });
}
