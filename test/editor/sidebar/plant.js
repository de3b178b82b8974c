// A kind of source with a path, options and a long description, and what is said where a companion is missing.
const assert = require('node:assert/strict');
const { startPlant } = require('../../devices/acme-plant');
const { serviceRecords, startMdnsDevice } = require('../../devices/mdns-device');
const { useServers } = require('../../support/servers');
const { thingNode } = require('../../support/things');
const { until } = require('../../support/wait');

const INSTALL = 'For OPC UA, install @thingwire/node-red-wot-opcua under Manage palette.';

module.exports = (at) =>
  describe('servers', () => {
    const keep = useServers();
    const security = (within = at.page.locator('.wot-dialog')) => within.getByLabel('Security');
    const optionsOf = async (id) => (await at.editor.node(id)).options;
    const toy = JSON.stringify(require.resolve('../../devices/acme-plant'));

    before(() => at.red.evaluate(`(RED, require) => void (globalThis.removePlant = require(${toy}).registerPlant())`));
    after(() => at.red.evaluate(() => globalThis.removePlant()));

    it('are added with their options, and show how far their description is', async () => {
      const { panel, editor } = at;
      const plant = await keep(startPlant());
      plant.holds = true;
      await panel.add(`${plant.url}/hall/2`);
      await security(panel.root).selectOption('Sign and encrypt');
      await panel.shows('How the <b>connection</b> is secured.');
      await panel.button('Add this device').click();
      await panel.shows('starting');
      plant.say({ progress: '<i>40</i> objects' });
      await panel.shows('<i>40</i> objects');
      plant.say({ thing: 'Press' });
      await until(() => plant.descriptions().length === 2 && plant.sockets.size === 1, 'the deployed source alone');
      plant.say({ progress: '80 objects' });
      await panel.shows(/Listing .*hall\/2: 80 objects/);
      plant.say({ thing: 'Press', isLast: true });
      await panel.row('Press').waitFor();
      const [{ id, url, options }] = await editor.nodesOf('wot-source');
      assert.deepEqual([url, options], [`${plant.url}/hall/2`, { security: 'encrypt' }]);

      await panel.add(`${plant.url}/hall/2`);
      await panel.shows('is in the flow already');
      await panel.add(plant.url);
      await panel.button('Add this device').waitFor();

      await panel.showList();
      await editor.edit(id);
      await security().selectOption('Automatic');
      await editor.done();
      await panel.shows('starting', panel.root.locator('.wot-waiting'));
      plant.holds = false;
      plant.say({ thing: 'Press', isLast: true });
      await panel.shows('Found 1 Thing');
      await editor.deploy(at.red);
      await until(() => plant.descriptions().length === 4, 'the restart');
      const chosen = plant.descriptions().map(({ options }) => options.security);
      assert.deepEqual(chosen, ['encrypt', 'encrypt', 'auto', 'auto']);
    });

    it('keep options that are not offered, or whose package is missing, until the user changes them', async () => {
      const { editor, page } = at;
      const odd = { security: 'strong', speed: 'high' };
      const source = { type: 'wot-source', url: '127.0.0.1:1', d: true };
      await editor.import([
        { ...source, id: 'odd', kind: 'plant', options: odd },
        { ...source, id: 'absent', kind: 'opcua', options: odd },
        { ...source, id: 'plain', kind: 'plant' },
      ]);
      for (const id of ['odd', 'absent', 'plain']) {
        await editor.edit(id);
        if (id === 'absent') await at.panel.shows(INSTALL, page.locator('.wot-dialog'));
        await editor.done();
        assert.deepEqual(await optionsOf(id), id === 'plain' ? undefined : odd);
      }
      assert.equal((await editor.state('odd')).valid, false);
      await editor.edit('odd');
      await security().selectOption('Automatic');
      await page.getByLabel('speed').selectOption('Remove this unknown option');
      await editor.done();
      assert.deepEqual([await optionsOf('odd'), (await editor.state('odd')).valid], [{ security: 'auto' }, true]);
      await editor.edit('absent');
      await page.selectOption('#node-config-input-kind', 'plant');
      await editor.done();
      assert.equal(await optionsOf('absent'), undefined);
    });

    it('name the package that they need, as an address, an announcement and a Thing', async () => {
      const { panel, editor, page } = at;
      await panel.add('opc.tcp://127.0.0.1:9/UA/Server');
      await panel.shows(INSTALL.slice(0, -1));

      const announcer = await keep(startMdnsDevice(at.mdns));
      const records = serviceRecords({ type: '_opcua-tcp._tcp', name: 'Line 1', host: 'plc.local', port: 9 });
      await announcer.send(records);
      const properties = { speed: { type: 'number', forms: [{ href: 'opc.tcp://127.0.0.1:9/?id=i=1' }] } };
      await editor.import([thingNode({ title: 'Filler', properties })]);
      await panel.showList();
      await panel.shows('Line 1 · opc.tcp://plc.local:9');
      await panel.shows(INSTALL);
      await panel.shows('OPC UA · needs a package', panel.row('Filler'));
      await announcer.goodbye(records);
      await panel.open('Filler');
      await panel.shows(INSTALL);
      await editor.edit('thing');
      await panel.shows(INSTALL, page.locator('.wot-dialog'));
      await editor.cancel();
    });
  });
