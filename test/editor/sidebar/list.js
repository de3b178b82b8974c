const assert = require('node:assert/strict');
const { lampDescription, startDirectory } = require('../../devices/directory');
const { freePort } = require('../../support/ports');
const { useServers } = require('../../support/servers');
const { until } = require('../../support/wait');
const { tdOf } = require('../td-server');

module.exports = (at) =>
  describe('the list', () => {
    const keep = useServers();
    const listed = (...titles) => until(async () => String(await at.panel.titles()) === String(titles), String(titles));
    const marked = (title, name) => at.panel.row(title).getByRole('img', { name, exact: true }).waitFor();

    async function deploySource(kind, url, ...more) {
      await at.editor.import([{ id: 'source', type: 'wot-source', kind, url }, ...more]);
      await at.editor.deploy(at.red);
      await at.panel.showList();
    }

    it('says why nothing may be found', async () => {
      await at.panel.showList();
      for (const text of ['No Things found yet', 'host networking', 'another subnet', 'the interface 127.0.0.1'])
        await at.panel.shows(text);
    });

    it("has discovered Things and the flow's own, searches them, and contacts none until asked", async () => {
      const { panel, server } = at;
      const bearer = { securityDefinitions: { key: { scheme: 'bearer' } }, security: 'key' };
      const things = [
        tdOf('Kettle', `${server.url}/kettle/`, { '@type': 'Boiler', properties: { heat: { title: 'Warmth' } } }),
        tdOf('Safe', `${server.url}/safe/`, { ...bearer, properties: { open: {} } }),
        tdOf('Shed', `http://127.0.0.1:${await freePort()}/`, { properties: { open: {} } }),
        { title: 'Rubbish' },
      ];
      const own = tdOf('Valve', 'coap://127.0.0.1:9/', { actions: { flush: {} } });
      server.serve('/kettle/heat', 80);
      await deploySource('url', server.serve('/list', things), {
        id: 'own',
        type: 'wot-thing',
        td: JSON.stringify(own),
      });
      await listed('Valve', 'Kettle', 'Safe', 'Shed');
      await panel.shows('CoAP · in the flow', panel.row('Valve'));
      await panel.shows(/^HTTP · URL 127.0.0.1:\d+\/list$/, panel.row('Kettle'));
      await marked('Safe', 'Needs credentials');
      await marked('Kettle', 'Not heard from');
      for (const [text, ...titles] of [
        ['KETT', 'Kettle'],
        ['boiler', 'Kettle'],
        ['warmth', 'Kettle'],
        ['flush', 'Valve'],
        ['open s', 'Safe', 'Shed'],
        ['zebra'],
      ]) {
        await panel.search(text);
        await listed(...titles);
      }
      await panel.shows('No Thing has such');
      assert.deepEqual(
        server.requests.filter(({ url }) => /^\/(kettle|safe)/.test(url)),
        [],
      );

      await panel.search('');
      await panel.button('Check which of these answer').click();
      await marked('Kettle', 'Answers');
      await marked('Shed', 'Does not answer');
      await at.panel.root.getByText(/^Sources \(/).click();
      await panel.root.getByText('1 entry was refused').click();
      await panel.shows('neither a Thing Description nor a URL');

      await at.editor.category('Kettle').waitFor();
      await panel.row('Kettle').getByRole('switch').click();
      await at.editor.category('Kettle').waitFor({ state: 'hidden' });
      await panel.row('Kettle').getByRole('switch').click();
      await at.editor.category('Kettle').waitFor();
    });

    it('shows why a source fails', async () => {
      await deploySource('directory', `http://127.0.0.1:${await freePort()}`);
      await at.panel.shows('refused the connection');
    });

    it('shows the progress of a long listing, keeps few rows in the page, and is used by keyboard', async () => {
      const { panel, page } = at;
      let release;
      const held = new Promise((resolve) => (release = resolve));
      // Things with nothing to offer keep the palette out of this.
      const things = Array.from({ length: 2000 }, (_, index) => lampDescription(String(index), { properties: {} }));
      const directory = await keep(
        startDirectory({ things, paging: 'collection', onPage: (offset) => offset > 0 && held }),
      );
      try {
        await deploySource('directory', directory.url);
        await panel.shows(/Listing directory .*: 100 of 2000/);
      } finally {
        release();
      }
      await panel.root.locator('[aria-setsize="2000"]').first().waitFor();
      await panel.root.getByRole('progressbar').waitFor({ state: 'detached' });
      assert.ok((await panel.titles()).length < 40);
      await panel.root.getByPlaceholder('Search').focus();
      for (const key of ['ArrowDown', 'End', 'ArrowUp']) await page.keyboard.press(key);
      // The list is in the middle of a refresh when the Thing is opened.
      let refresh;
      await page.route(/\/wot\/things(\?|$)/, (route) => (refresh = route), { times: 1 });
      await at.red.evaluate((RED) => RED.comms.publish('wot/things', {}));
      await until(() => refresh, 'a request for the list');
      await page.keyboard.press('Enter');
      await refresh.continue();
      await panel.root.getByRole('heading', { name: 'Lamp 1998' }).waitFor();
      await page.keyboard.press('Escape');
      await panel.row('Lamp 1998').locator(':focus').waitFor();
    });
  });
