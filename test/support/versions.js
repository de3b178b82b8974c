const fs = require('node:fs');
const { NodeRed, node22 } = require('./node-red');

/**
 * A suite on Node-RED 4.1 and on 5. Its tests share `at.red`, which has an empty flow before each.
 * `options` are those of `NodeRed.start`, or a function that gives them.
 */
function describeOnBoth(title, options, suite) {
  for (const version of [4, 5]) {
    describe(`${title}, on Node-RED ${version}${version === 5 ? ' @slow' : ''}`, function () {
      this.timeout(120000);
      const at = {};
      before(async function () {
        if (version === 5 && !fs.existsSync(node22) && !process.env.CI) this.skip();
        at.red = await NodeRed.start({ version, ...(typeof options === 'function' ? await options() : options) });
      });
      afterEach(async () => {
        await at.red.deploy([]);
        at.red.events = [];
      });
      after(() => at.red?.stop());
      suite(at);
    });
  }
}

/** Posts to one of the pack's admin routes, and gives the answer. */
async function ask(red, path, body) {
  const headers = { 'content-type': 'application/json' };
  return (await fetch(`${red.url}/wot/${path}`, { method: 'POST', headers, body: JSON.stringify(body) })).json();
}

module.exports = { ask, describeOnBoth };
