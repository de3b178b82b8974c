// Trusting a server and being trusted by it, wherever the user meets the refusal.
const assert = require('node:assert/strict');
const { safeTd, startSafe } = require('../../devices/acme-safe');
const { thumbprintOf } = require('../../support/certificates');
const { needProgram } = require('../../support/programs');
const { useServers } = require('../../support/servers');
const { thingNode } = require('../../support/things');

module.exports = (at) =>
  describe('certificates', () => {
    const keep = useServers();
    const toy = JSON.stringify(require.resolve('../../devices/acme-safe'));
    const press = (name) => at.panel.button(name, at.panel.certificates).click();
    const trust = async (within) => {
      await at.panel.button('Show certificate', within).first().click();
      await press('Trust');
    };

    before(async function () {
      needProgram(this, 'openssl');
      await at.panel.showList();
      assert.equal(await at.panel.button('Certificates').count(), 0);
      await at.red.evaluate(`(RED, require) => void (globalThis.removeSafe = require(${toy}).registerSafe())`);
      await at.panel.button('Certificates').waitFor();
    });
    after(() => at.red.evaluate(() => globalThis.removeSafe?.()));

    it('are exchanged in the Add box, and a changed one is trusted on the page of its Thing', async () => {
      const { panel } = at;
      const safe = await keep(startSafe());
      await panel.add(safe.url);
      await panel.root.getByLabel('Password').fill('open sesame');
      await panel.button('Unlock').click();
      await panel.button('Show certificate').click();
      for (const fact of [safe.thumbprint, 'urn:example:safe', 'safe.example, 192.0.2.1', 'O=Acme, CN=<b>Safe'])
        await panel.shows(fact, panel.certificates);
      await press('Cancel');
      assert.deepEqual(safe.passwords, []);
      await trust();
      await panel.shows('The safe does not trust Node-RED');
      await panel.button('Certificates').click();
      safe.clients.add(thumbprintOf(await panel.downloadCertificate()));
      await panel.button('Unlock').click();
      await panel.row('Safe').waitFor();
      await panel.open('Safe');
      await panel.value('level', '7');

      const before = safe.thumbprint;
      safe.renew();
      await panel.shows('has CHANGED');
      assert.equal(await panel.button('Enter credentials').count(), 0);
      await panel.button('Show certificate').click();
      for (const fact of ['has CHANGED', before, safe.thumbprint]) await panel.shows(fact, panel.certificates);
      await press('Trust');
      await panel.root.locator('.wot-thing-head').getByText('has CHANGED').waitFor({ state: 'detached' });
    });

    it('are trusted from the test of a Thing and from a source, and forgotten in its dialog', async () => {
      const { panel, editor, page } = at;
      const safe = await keep(startSafe({ trustsAll: true }));
      const dialog = page.locator('.wot-dialog');
      await editor.import([
        thingNode(safeTd(safe.url)),
        { id: 'source', type: 'wot-source', kind: 'safe', url: safe.url },
      ]);
      await editor.edit('thing');
      await page.click('#wot-test');
      await trust(dialog);
      await panel.shows(/level.*7/, page.locator('#wot-test-result'));
      await editor.cancel();

      await editor.edit('source');
      await panel.button('Certificates', dialog).click();
      await panel.certificates.getByText(safe.address).click();
      await press('Forget');
      await panel.certificates.getByText(safe.address).waitFor({ state: 'detached' });
      await page.keyboard.press('Escape');
      await editor.cancel();

      await editor.deploy(at.red);
      await panel.showList();
      await trust();
      await panel.shows('1 Thing', panel.root.locator('.wot-sources'));
    });
  });
