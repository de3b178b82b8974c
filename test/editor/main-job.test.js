const { launchBrowser } = require('../support/editor');
const { doMainJob } = require('./main-job');

describe('the main job in the editor', function () {
  this.timeout(240000);
  let browser;

  before(async function () {
    browser = await launchBrowser(this);
  });
  after(() => browser?.close());

  for (const version of [4, 5]) {
    it(`goes from an announcement to a value and an export, on Node-RED ${version}`, () =>
      doMainJob(browser, { version }));
  }
});
