const assert = require('node:assert/strict');
const { serveDocuments } = require('../../devices/documents');
const { serviceRecords, startMdnsDevice } = require('../../devices/mdns-device');
const { useServers } = require('../../support/servers');
const { CONTEXT, tdOf } = require('../td-server');

module.exports = (at) =>
  describe("a Thing's description", () => {
    const keep = useServers();
    const copy = async () => JSON.parse((await at.editor.node('thing')).td);

    it("shows the checker's findings, and reads a linked model only when asked", async () => {
      const { panel, server } = at;
      const model = { '@context': CONTEXT, '@type': 'tm:ThingModel', title: 'Pump', properties: { speed: {} } };
      const links = [{ rel: 'type', href: server.serve('/pump-model', model), type: 'application/tm+json' }];
      const td = tdOf('Pump', server.url, { links, properties: { flow: { type: 'number', readOnly: 'perhaps' } } });
      await at.editor.import([{ id: 'thing', type: 'wot-thing', td: JSON.stringify(td) }]);
      await panel.open('Pump');
      await panel.root.getByText(/Description: \d+ finding/).click();
      await panel.shows('/properties/flow');
      assert.ok(!server.requests.some(({ url }) => url === '/pump-model'));
      await panel.button('Compare with the model').click();
      await panel.shows(/requires .*speed/);
    });

    it("shows how the device's differs from the copy, and takes it in one undo step", async () => {
      const { panel, server } = at;
      const version = (properties) => tdOf('Fan', `${server.url}/fan/`, { properties });
      const [old, newer] = [
        version({ speed: { maximum: 3 }, noise: {} }),
        version({ speed: { maximum: 5 }, swing: {} }),
      ];
      await at.editor.import([
        { id: 'thing', type: 'wot-thing', td: JSON.stringify(old), url: server.serve('/fan', newer) },
      ]);
      await at.editor.deploy(at.red);
      await panel.row('Fan').getByRole('img', { name: 'Its description has changed' }).waitFor();
      await panel.open('Fan');
      await panel.button("Take the device's").waitFor();
      const lines = await panel.root.locator('.wot-changes > li').allTextContents();
      assert.deepEqual(
        lines.map((line) => line.trim()),
        ['Changed properties › speed › maximum 3 5', 'Removed properties › noise', 'Added properties › swing'],
      );
      await panel.button("Take the device's").click();
      assert.deepEqual(await copy(), JSON.parse(JSON.stringify(newer)));
      await panel.root.locator('.wot-changes').waitFor({ state: 'detached' });
      await at.editor.action('core:undo');
      assert.deepEqual(await copy(), JSON.parse(JSON.stringify(old)));
      await panel.root.locator('.wot-changes').waitFor();
    });

    it('sends credentials to an announced address only once the move is accepted', async () => {
      const { panel, server } = at;
      const bearer = { securityDefinitions: { key: { scheme: 'bearer' } }, security: 'key' };
      const doorAt = (base) => tdOf('Door', `${base}/`, { ...bearer, properties: { place: { type: 'string' } } });
      const moved = await keep(serveDocuments({ '/place': 'new' }));
      const announcer = await keep(startMdnsDevice(at.mdns));
      moved.routes['/td'] = doorAt(moved.url);
      server.serve('/place', 'old');
      await at.editor.import([
        { id: 'thing', type: 'wot-thing', td: JSON.stringify(doorAt(server.url)), credentials: { token: 'secret' } },
      ]);
      await at.editor.deploy(at.red);
      const records = serviceRecords({ name: 'Door', port: moved.port });
      await announcer.send(records);
      await panel.row('Door').getByRole('img', { name: 'Has moved' }).waitFor();
      await panel.open('Door');
      await panel.value('place', 'old');
      await panel.shows(moved.url, panel.root.locator('.wot-notice'));
      await panel.button('Accept the move').click();
      await panel.value('place', 'new');
      assert.equal((await copy()).base, `${moved.url}/`);
      await at.editor.deploy(at.red);
      moved.routes['/place'] = 'still new';
      await panel.value('place', 'still new');
      assert.equal(await panel.root.locator('.wot-notice').count(), 0);
      await announcer.goodbye(records);
    });
  });
