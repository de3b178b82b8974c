// The examples that end in a dashboard, as a browser shows them.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startMeter } = require('../../dist/demo/things/meter');
const { OpcuaServer } = require('../devices/opcua-server');
const { fillPump } = require('../opcua/support');
const { launchBrowser } = require('../support/editor');
const { NodeRed, root } = require('../support/node-red');
const { freePort } = require('../support/ports');

const DASHBOARD = '@flowfuse/node-red-dashboard';
const exampleOf = (name) => JSON.parse(fs.readFileSync(path.join(root, 'examples', `${name}.json`), 'utf8'));

describe('the dashboard examples', function () {
  this.timeout(120_000);
  let browser, page, red, meter, machine;

  before(async function () {
    browser = await launchBrowser(this);
    const port = await freePort();
    const modules = {
      [DASHBOARD]: path.join(root, 'test/node_modules', DASHBOARD),
      '@thingwire/node-red-wot-opcua': path.join(root, 'companions/opcua'),
    };
    [red, meter, machine] = await Promise.all([
      NodeRed.start({ modules }),
      startMeter('127.0.0.1', port),
      OpcuaServer.start({ fill: fillPump }),
    ]);
    const urls = { sunspec: `modbus+tcp://127.0.0.1:${port}/1`, opcua: machine.url };
    const nodes = ['22 - Show a meter on a dashboard', '23 - Show an OPC UA machine on a dashboard'].flatMap(exampleOf);
    const located = nodes.map((node) => [
      node.id,
      node.type === 'wot-source' ? { ...node, url: urls[node.kind] } : node,
    ]);
    await red.deploy([...new Map(located).values()]);
    page = await browser.newPage();
  });
  after(() => Promise.all([browser?.close(), red?.stop(), meter?.stop(), machine?.stop()]));

  it('show the meter, and follow it', async () => {
    await page.goto(`${red.origin}/dashboard/meter`);
    await page
      .locator('.nrdb-ui-text', { hasText: /Voltage \(V\)\s*230/ })
      .first()
      .waitFor();
    await page
      .locator('.nrdb-ui-text', { hasText: /Energy \(Wh\)\s*1234000/ })
      .first()
      .waitFor();
    meter.tick();
    await page.locator('.nrdb-ui-gauge', { hasText: '860' }).first().waitFor();
  });

  it('show the machine, and follow it', async () => {
    await page.goto(`${red.origin}/dashboard/machine`);
    await page.locator('tr', { hasText: /Pump\s*Flow\s*230\.1/ }).waitFor();
    await machine.evaluate(({ state }) => state.node('Flow').setValueFromSource({ dataType: 'Float', value: 12.5 }));
    await page.locator('tr', { hasText: /Pump\s*Flow\s*12\.5/ }).waitFor();
    assert.doesNotMatch(red.log, /\[error\]/);
  });
});
