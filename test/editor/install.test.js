const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed, root } = require('../support/node-red');
const { TdServer } = require('./td-server');
const { lampTd } = require('./things');

/** What Manage palette does once npm has put the files in place. */
async function addModule(RED, require) {
  const info = await require.main.require('@node-red/registry').addModule('@thingwire/node-red-wot');
  RED.events.emit('runtime-event', { id: 'plugin/added', retain: false, payload: info.plugins });
  RED.events.emit('runtime-event', { id: 'node/added', retain: false, payload: info.nodes });
}

describe('an install into an open editor', function () {
  this.timeout(180000);
  let browser, server, red;

  before(async function () {
    browser = await launchBrowser(this);
    server = await TdServer.start();
  });
  afterEach(() => red?.stop());
  after(() => Promise.all([browser?.close(), server?.stop()]));

  for (const [version, late] of [
    [4, 'plugins'],
    [5, 'nodes'],
  ]) {
    it(`works without a reload on Node-RED ${version}, with the files of the ${late} arriving last`, async () => {
      const sources = [{ kind: 'url', url: server.serve('/lamp', lampTd(`${server.url}/`)) }];
      red = await NodeRed.start({ version, pack: false, settings: { wot: { sources } } });
      const editor = await Editor.open(browser, red);
      const isFile = (kind) => (url) => new RegExp(`/${kind}/@thingwire/node-red-wot/[\\w-]+\\?`).test(String(url));
      const early = editor.page.waitForResponse((response) =>
        isFile(late === 'nodes' ? 'plugins' : 'nodes')(response.url()),
      );
      await editor.page.route(isFile(late), (route) => early.then(() => route.continue()));

      fs.mkdirSync(path.join(red.userDir, 'node_modules/@thingwire'));
      fs.symlinkSync(root, path.join(red.userDir, 'node_modules/@thingwire/node-red-wot'));
      await red.evaluate(addModule);

      await editor.hasEntry('Wi-Fi Lamp', 'subscribe overheated');
      await editor.page.evaluate(() => void $('.red-ui-notification').hide());
      await editor.drag(editor.entry('Wi-Fi Lamp', 'write brightness'), { x: 300, y: 400 });
      await editor.edit((await editor.nodesOf('wot-write'))[0].id);
      assert.match(await editor.page.innerText('.wot-dialog'), /Thing[^]*0 to 100 %/);
      assert.deepEqual(editor.errors, []);
      await editor.close();
    });
  }
});
