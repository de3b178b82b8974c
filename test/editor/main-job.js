// The pack's main job, from an announcement to a value in the debug sidebar. It runs on any kind of install.
const assert = require('node:assert/strict');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { Editor } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { until } = require('../support/wait');

const TAB = { id: 'tab', type: 'tab', label: 'Lamp' };
const INJECT = { id: 'inject', type: 'inject', z: 'tab', x: 100, y: 200, repeat: '' };
const DEBUG = { id: 'debug', type: 'debug', z: 'tab', x: 700, y: 200, active: true, tosidebar: true, wires: [] };

async function dropOnTheWire(editor) {
  const spliced = () => editor.page.waitForSelector('.red-ui-flow-link-splice', { state: 'attached' });
  await editor.drag(editor.entry('Demo Lamp', 'read Brightness'), { x: 400, y: 200 }, async () => {
    // The editor looks for a wire only while the pointer moves.
    let found = false;
    const finding = spliced().finally(() => (found = true));
    const chart = await editor.page.locator('#red-ui-workspace-chart').boundingBox();
    for (let step = 0; !found; step++)
      await editor.page.mouse.move(chart.x + 400, chart.y + 188 + (step % 12) * 2, { steps: 2 });
    await finding;
  });
}

async function undoesInOneStep(editor, before) {
  const dropped = await editor.flow();
  await editor.action('core:undo');
  assert.deepEqual(await editor.flow(), before);
  assert.equal(await editor.page.evaluate(() => RED.nodes.dirty()), false);
  await editor.action('core:redo');
  assert.deepEqual(await editor.flow(), dropped);
}

async function exportOf(editor) {
  await editor.action('core:select-all-nodes');
  await editor.action('core:show-export-dialog');
  await editor.page.click('#red-ui-clipboard-dialog-export-rng-flow');
  const exported = JSON.parse(await editor.page.inputValue('#red-ui-clipboard-dialog-export-text'));
  await editor.page.click('#red-ui-clipboard-dialog-cancel');
  return exported.filter(({ type }) => type !== 'global-config');
}

async function inTheEditor(browser, red, startThings) {
  const editor = await Editor.open(browser, red);
  try {
    const before = await editor.flow();
    assert.equal(await editor.category('Demo Lamp').count(), 0);
    const demo = await startThings();
    await dropOnTheWire(editor);
    await undoesInOneStep(editor, before);

    const [[read], [thing]] = [await editor.nodesOf('wot-read'), await editor.nodesOf('wot-thing')];
    assert.deepEqual([read.thing, read.affordance, read.wires], [thing.id, 'brightness', [['debug']]]);
    assert.deepEqual([thing.thingId, JSON.parse(thing.td).title], ['urn:thingwire:demo:lamp', 'Demo Lamp']);
    assert.equal(new URL(thing.url).pathname, new URL(demo.urls.lamp).pathname);

    await editor.drag(editor.entry('Demo Lamp', 'write Brightness'), { x: 400, y: 320 });
    const [write] = await editor.nodesOf('wot-write');
    assert.equal(write.thing, thing.id, 'the second node shares the first one’s Thing');
    await editor.deploy(red);

    red.inject(write.id, { payload: 42 });
    await until(() => demo.things.lamp.valueOf('brightness') === '42', 'the lamp to change');
    await editor.action('core:show-debug-tab');
    await editor.page.click('#inject .red-ui-flow-node-button-button');
    await editor.page.locator('.red-ui-debug-msg-payload', { hasText: '42' }).waitFor();

    const exported = await exportOf(editor);
    assert.deepEqual(editor.errors, []);
    return { exported, read };
  } finally {
    await editor.close();
  }
}

/**
 * `options` go to `NodeRed.start`: `version`, and `userDir` with `pack: false` for a pack that is installed there.
 * The folder serves twice, the second time with mDNS off and the exported flow in place of the deployed one.
 */
async function doMainJob(browser, options) {
  const mdnsPort = await freePort();
  const settings = { ...options.settings, wot: { mdns: { interface: '127.0.0.1', port: mdnsPort } } };
  const flow = [TAB, { ...INJECT, props: [], wires: [['debug']] }, DEBUG];
  let demo;
  let red = await NodeRed.start({ ...options, settings, flow });
  try {
    const startThings = async () => (demo = await startDemoThings({ port: 0, announce: true, mdnsPort }));
    const { exported, read } = await inTheEditor(browser, red, startThings);
    const types = new Set(exported.map(({ type }) => type));
    assert.deepEqual([...types].sort(), ['debug', 'inject', 'tab', 'wot-read', 'wot-thing', 'wot-write']);
    await red.deploy([TAB]);
    await red.stop();

    red = await NodeRed.start({ ...options, flow: exported });
    demo.things.lamp.setProperty('brightness', 17);
    assert.equal((await red.ask(read.id)).payload, 17);
  } finally {
    await red.stop();
    await demo?.stop();
  }
}

module.exports = { doMainJob };
