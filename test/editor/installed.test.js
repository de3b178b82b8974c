const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { launchBrowser } = require('../support/editor');
const { lacking, temporaryFolder } = require('../support/programs');
const { doMainJob } = require('./main-job');

for (const kind of ['tarball', 'git']) {
  describe(`the pack, installed from a ${kind}`, function () {
    this.timeout(300_000);
    let browser;
    let installed;

    before(async function () {
      if (!process.env.THINGWIRE_INSTALLS)
        lacking(this, 'set THINGWIRE_INSTALLS and run scripts/install-for-tests.mjs');
      installed = path.join(process.env.THINGWIRE_INSTALLS, kind);
      browser = await launchBrowser(this);
    });
    after(() => browser?.close());

    it('holds only what runs, with its types and source maps, in at most 100 packages and 40 MiB, with no native build', () => {
      const entries = fs.readdirSync(path.join(installed, 'node_modules'), { recursive: true });
      const own = entries.flatMap((entry) => /^@thingwire\/node-red-wot\/(.+)/.exec(entry)?.[1] ?? []);
      const runs =
        /^(package\.json|README\.md|LICENSE|examples(\/.+\.json)?|resources(\/editor\.js\.map)?|dist(\/(src|nodes)(\/[^.]+(\.(js|js\.map|d\.ts|json|html|svg))?)?)?)$/;
      assert.deepEqual(
        own.filter((file) => !runs.test(file)),
        [],
      );
      assert.deepEqual(
        entries.filter((entry) => entry.endsWith('binding.gyp')),
        [],
      );
      const packages = Object.entries(
        JSON.parse(fs.readFileSync(path.join(installed, 'node_modules/.package-lock.json'))).packages,
      );
      assert.ok(packages.length <= 100, `${packages.length} packages`);
      const bytes = entries.reduce(
        (sum, entry) => sum + fs.lstatSync(path.join(installed, 'node_modules', entry)).size,
        0,
      );
      assert.ok(bytes <= 40 * 2 ** 20, `${bytes} bytes`);
      assert.ok(own.includes('dist/src/index.d.ts') && own.includes('dist/src/index.js.map'));
      assert.deepEqual(
        packages.filter(([, { hasInstallScript }]) => hasInstallScript),
        [],
      );
    });

    for (const version of [4, 5]) {
      it(`does the main job on Node-RED ${version}`, async () => {
        const userDir = temporaryFolder();
        fs.cpSync(installed, userDir, { recursive: true, verbatimSymlinks: true });
        await doMainJob(browser, { version, userDir, pack: false });
      });
    }
  });
}
