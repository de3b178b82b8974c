// From a fresh install to "everything off", in the simulated home of `npm start`.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startDemoHome } = require('../../dist/demo/home/demo-home');
const { MAKES } = require('../../dist/demo/home/home');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed, root } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');
const { Panel } = require('./sidebar/panel');

describe('the simulated home, in the editor', function () {
  this.timeout(180000);
  let browser, home, red, editor, panel;

  before(async function () {
    const mdns = { interface: '127.0.0.1', port: await freePort() };
    [browser, home, red] = await Promise.all([
      launchBrowser(this),
      startDemoHome(0, temporaryFolder()),
      NodeRed.start({ settings: { wot: { mdns } } }),
    ]);
    home.announce(mdns.port);
    editor = await Editor.open(browser, red);
    panel = new Panel(editor);
  });

  after(() => Promise.all([browser?.close(), red?.stop(), home?.stop()]));

  async function openLocked(make) {
    await panel.showList();
    await panel.root
      .locator('.wot-row', { hasText: `${make} · locked` })
      .getByRole('button')
      .click();
  }

  /** The titles of the device's light and of its brightness, once it is listed. */
  async function titlesOf({ light }) {
    const body = JSON.stringify({ ids: [light.thingId] });
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
    const details = async () => (await (await fetch(`${red.url}/wot/things/details`, request)).json())[0];
    const { view } = await until(details, light.thingId, 30000);
    return [view.title, view.affordances.find(({ name }) => name === light.brightness).title];
  }

  async function entryOf(device) {
    const [thing, brightness] = await titlesOf(device);
    await editor.hasEntry(thing, `read ${brightness}`);
    return editor.entry(thing, `read ${brightness}`);
  }

  it('is unlocked, dragged into a flow, and switched off by capability', async () => {
    const { devices } = home;
    for (const open of [devices.shelly, devices.wled]) await entryOf(open);

    await openLocked('Hue');
    // The home presses it, a moment after pairing has begun.
    await panel.shows('Press the button');
    await entryOf(devices.hue);
    for (const [make, device] of [
      ['ESPHome', devices.esphome],
      ['Home Assistant', devices.homeassistant],
    ]) {
      await openLocked(make);
      await panel.root.locator('input').fill(Object.values(device.source.credentials)[0]);
      await panel.button('Unlock').click();
      await entryOf(device);
    }
    await panel.add(`mqtt://${new URL(devices.tasmota.source.url).host}`);
    await panel.button('Add these sources').click();
    await panel.button('Deploy').click();
    await entryOf(devices.tasmota);
    await editor.page.locator('#red-ui-editor-shade').waitFor({ state: 'hidden' });

    for (const make of ['shelly', 'esphome', 'hue', 'wled']) {
      const [thing, brightness] = await titlesOf(devices[make]);
      await panel.row(thing).filter({ hasNotText: 'Tasmota' }).getByRole('button').click();
      devices[make].dim(40);
      await panel.value(brightness, '40 %');
      await panel.showList();
      await until(() => devices[make].connections() === 0, `the panel's connection to ${make} to close`);
    }

    for (const [index, make] of MAKES.entries()) {
      await editor.drag(await entryOf(devices[make]), { x: 300, y: 300 + 60 * index });
    }
    const example = JSON.parse(fs.readFileSync(path.join(root, 'examples/15 - Everything off by capability.json')));
    const offSwitch = example.filter(({ type }) => ['inject', 'wot-discover', 'wot-write', 'debug'].includes(type));
    await editor.import(offSwitch.map(({ z: _z, ...node }) => node));
    await editor.page.evaluate(() => {
      const [target] = RED.nodes.filterNodes({ type: 'debug' });
      for (const source of RED.nodes.filterNodes({ type: 'wot-read' }))
        RED.nodes.addLink({ source, sourcePort: 0, target });
    });
    await editor.deploy(red);

    const things = await editor.nodesOf('wot-thing');
    for (const [index, make] of MAKES.entries()) {
      const { id } = things.find(({ thingId }) => thingId === devices[make].light.thingId);
      const read = (await editor.nodesOf('wot-read')).find(({ thing }) => thing === id);
      const level = 20 * (index % 5) + 20;
      devices[make].dim(level);
      await until(async () => (await red.ask(read.id)).payload === level, `${make} to be read as ${level}`);
      assert.ok(devices[make].switches().includes(true), make);
    }

    await editor.page
      .locator(`[id="${offSwitch.find(({ type }) => type === 'inject').id}"] .red-ui-flow-node-button-button`)
      .click();
    const stillOn = () => MAKES.filter((make) => devices[make].switches().includes(true));
    await until(() => stillOn().length === 0, 'everything to be off', 20000).catch(() => {});
    assert.deepEqual(stillOn(), []);

    const written = fs.readFileSync(path.join(red.userDir, 'flows.json'), 'utf8') + red.log;
    const secrets = MAKES.flatMap((make) => Object.values(devices[make].source.credentials));
    assert.deepEqual([secrets.length, secrets.filter((secret) => written.includes(secret))], [3, []]);
    assert.deepEqual(editor.errors, []);
    assert.doesNotMatch(red.log, /\[error\]/);
  });
});
