const assert = require('node:assert/strict');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { until } = require('../support/wait');

describe('a hosted Thing and a second Node-RED', function () {
  this.timeout(180000);
  let browser, first, second, editor;
  before(async function () {
    browser = await launchBrowser(this);
    const settings = { wot: { mdns: { interface: '127.0.0.1', port: await freePort() } } };
    [first, second] = await Promise.all([NodeRed.start({ settings }), NodeRed.start({ settings })]);
    editor = await Editor.open(browser, second);
  });
  after(() => Promise.all([browser?.close(), first?.stop(), second?.stop()]));

  const host = { id: 'host', type: 'wot-host', slug: 'meter', title: 'Meter' };
  const schema = '{"type":"number","readOnly":true}';
  const property = (id) => ({ id, type: 'wot-host-property', host: 'host', affordance: id, schema });
  const shows = (...labels) =>
    until(async () => (await editor.entryLabels('Meter')).join() === labels.join(), labels.join(), 30000);

  it('comes into its palette, changes there, and leaves', async () => {
    await first.deploy([host, property('power')]);
    await shows('read power', 'observe power');
    await first.deploy([host, property('power'), property('energy')], 'nodes');
    await shows('read power', 'observe power', 'read energy', 'observe energy');
    await first.deploy([host, property('energy')]);
    await shows('read energy', 'observe energy');
    await first.deploy([]);
    await shows();
    assert.deepEqual(editor.errors, []);
  });

  it('is listed through /.well-known/wot, and by the root of its directory', async () => {
    await first.deploy([{ ...host, announce: false }, property('power')]);
    for (const kind of ['url', 'directory']) {
      await second.deploy([{ id: 'source', type: 'wot-source', kind, url: first.origin }]);
      await shows('read power', 'observe power');
      await second.deploy([]);
      await shows();
    }
  });
});
