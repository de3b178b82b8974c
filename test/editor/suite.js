const assert = require('node:assert/strict');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { TdServer } = require('./td-server');

/**
 * A suite on each Node-RED version, under a root path of its own, whose tests share one `red`, `editor` and TD
 * `server`. Each test must leave the console clean. `settings(server)` adds to settings.js.
 */
function describeInEditor(title, tests, { settings = () => ({}), open = {} } = {}) {
  for (const version of [4, 5]) {
    describe(`${title}, on Node-RED ${version}`, function () {
      this.timeout(180000);
      const at = { version };

      before(async function () {
        at.browser = await launchBrowser(this);
        at.server = await TdServer.start();
        const flow = [{ id: 'tab', type: 'tab', label: 'Test' }];
        at.red = await NodeRed.start({
          version,
          flow,
          settings: { httpAdminRoot: '/admin/red', ...settings(at.server) },
        });
        at.editor = await Editor.open(at.browser, at.red, open);
        at.page = at.editor.page;
      });

      afterEach(async function () {
        const errors = at.editor.errors.splice(0);
        // A failed test may have left a dialog open. One that is about to be retried has no state.
        if ([undefined, 'failed'].includes(this.currentTest.state))
          await at.page.reload().then(() => at.editor.loaded());
        assert.deepEqual(errors, []);
      });

      after(() => Promise.all([at.browser?.close(), at.red?.stop(), at.server?.stop()]));

      tests(at);
    });
  }
}

module.exports = { describeInEditor };
