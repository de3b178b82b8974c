// What the editor makes of the `tw:` terms of home devices, whoever wrote the TD.
const assert = require('node:assert/strict');
const { freePort } = require('../../support/ports');
const { until } = require('../../support/wait');
const { tdOf } = require('../td-server');

const MAC = { 'tw:identifiers': ['mac:a1b2c3d4e5f6'] };

module.exports = (at) =>
  describe('the terms of home devices', () => {
    const listed = (...titles) => until(async () => String(await at.panel.titles()) === String(titles), String(titles));
    const reading = { type: 'number', readOnly: true };
    const thing = (title, members) =>
      tdOf(title, `${at.server.url}/home/`, { properties: { power: reading }, ...members });

    async function deploySources(lists, ...more) {
      const sources = Object.entries(lists).map(([id, things]) => {
        return { id, type: 'wot-source', kind: 'url', url: at.server.serve(`/${id}`, things) };
      });
      await at.editor.import([...sources, ...more]);
      await at.editor.deploy(at.red);
      await at.panel.showList();
    }

    it('make one row and one category of a device that is found twice, the direct one', async () => {
      const { panel, editor } = at;
      const viaHub = { ...MAC, 'tw:via': 'Big <b>Hub</b>', 'tw:area': 'Cellar' };
      await deploySources({
        hub: [thing('A freezer', viaHub), thing('Second channel', viaHub)],
        direct: [thing('Plug', { 'tw:identifiers': ['zigbee:00124b0001020304', ...MAC['tw:identifiers']] })],
      });
      await listed('Plug', 'Second channel');
      await panel.shows('Cellar · HTTP · also through Big <b>Hub</b>', panel.row('Plug'));
      await editor.hasEntry('Plug', 'read power');
      await editor.hasEntry('Second channel', 'read power');
      await editor.entry('A freezer', 'read power').waitFor({ state: 'detached' });
      await panel.search('freezer cellar');
      await listed('Plug');

      await panel.open('Plug');
      await panel.button('Open that').click();
      await panel.root.getByRole('heading', { name: 'A freezer' }).waitFor();
      await panel.shows('also directly');
      await panel.root.getByRole('switch').check();
      await editor.hasEntry('A freezer', 'read power');
    });

    it('do so where one of the two is a wot-thing of the flow', async () => {
      const own = { id: 'own', type: 'wot-thing', td: JSON.stringify(thing('Heater', MAC)) };
      await deploySources({ hub: [thing('Hub heater', { ...MAC, 'tw:via': 'Hub' }), thing('Other')] }, own);
      await at.editor.hasEntry('Other', 'read power');
      await at.editor.hasEntry('Heater', 'read power');
      await listed('Heater', 'Other');
      await at.editor.entry('Hub heater', 'read power').waitFor({ state: 'detached' });
    });

    it('keep settings and diagnostics out of the palette, and fold them in the sidebar', async () => {
      const { panel, editor, server } = at;
      for (const [name, value] of Object.entries({ open: 1, signal: -60, codes: 1234 }))
        server.serve(`/home/${name}`, value);
      const properties = {
        signal: { ...reading, 'tw:category': 'diagnostic' },
        contact: { ...reading, 'tw:supersededBy': 'open' },
        codes: { ...reading, 'tw:category': 'config', 'tw:byName': true },
        open: reading,
      };
      const actions = { restart: { 'tw:category': 'config' } };
      await deploySources({
        direct: [thing('Door', { properties, actions, 'tw:skipped': ['script:1', '<i>ble</i>'] })],
      });
      await editor.hasEntry('Door', 'read open');
      assert.deepEqual(await editor.entryLabels('Door'), ['read open', 'observe open']);
      await panel.open('Door');
      await panel.shows('Not supported: script:1, <i>ble</i>');
      await panel.value('open', '1');
      assert.deepEqual(await panel.root.locator('.wot-card-title:visible').allTextContents(), ['open']);
      for (const section of ['Settings', 'Diagnostics']) await panel.root.getByText(section, { exact: true }).click();
      await panel.value('signal', '-60');
      const titles = await panel.root.locator('.wot-card-title:visible').allTextContents();
      assert.deepEqual(titles, ['open', 'codes', 'restart', 'signal']);
      assert.ok(!server.requests.some(({ url }) => url === '/home/codes'));
      await panel.button('Create flow').click();
      assert.deepEqual(
        (await editor.nodesOf('wot-read')).map(({ affordance }) => affordance),
        ['open'],
      );
    });

    it('show a silent sleeper as asleep', async () => {
      const td = thing('Flood sensor', { base: `http://127.0.0.1:${await freePort()}/`, 'tw:sleeps': true });
      await deploySources({ direct: [td] });
      await at.panel.open('Flood sensor');
      await at.panel.shows('answers only while it is awake');
      assert.equal(await at.panel.root.locator('.wot-thing-head .wot-note-error').count(), 0);
      await at.panel.showList();
      await at.panel.row('Flood sensor').getByRole('img', { name: 'Asleep' }).waitFor();
    });
  });
