const assert = require('node:assert/strict');
const { thingModels } = require('../../../dist/src/api/hooks');
const { Mosquitto } = require('../../devices/mosquitto');
const { needProgram } = require('../../support/programs');
const { eventStream } = require('../../support/routes');
const { until } = require('../../support/wait');
const { tdOf } = require('../td-server');

const MARKUP = `"'><u id=planted>&amp;`;

module.exports = (at) =>
  describe('an opened Thing', () => {
    async function open(title, url) {
      await at.editor.import([{ id: 'source', type: 'wot-source', kind: 'url', url }]);
      await at.editor.deploy(at.red);
      await at.panel.open(title);
    }

    it('shows live values with units and a plot, and events, and takes a write and an action', async () => {
      const { panel } = at;
      const { lamp } = at.demo.things;
      await open('Demo Lamp', at.demo.urls.lamp);
      await panel.value('Brightness', '60 %');
      await panel.value('Effect', 'Steady');
      lamp.setProperty('brightness', 20);
      await panel.card('Brightness').getByRole('img', { name: 'Recent values, from 20 to 60' }).waitFor();

      await panel.button('Try', panel.card('Brightness')).click();
      const input = panel.card('Brightness').getByRole('spinbutton');
      await input.fill('101');
      await input.press('Enter');
      await panel.card('Brightness').locator('.wot-note-error').waitFor();
      await input.fill('95');
      await input.press('Enter');
      await panel.value('Brightness', '95 %');
      assert.equal(lamp.valueOf('brightness'), '95');
      await panel.shows('80 °C', panel.card('Overheated'));

      await panel.button('Run', panel.card('Toggle')).click();
      await panel.shows('Completed: false', panel.card('Toggle'));
      await panel.value('On', 'false');
    });

    it('says of a Tasmota that does not exist that nothing was heard, and that commands were sent', async function () {
      needProgram(this, 'mosquitto');
      const { panel, editor } = at;
      const broker = await Mosquitto.start();
      try {
        const td = JSON.stringify(thingModels().find(({ id }) => id === 'tasmota-relay').document);
        const placeholders = JSON.stringify({ BROKER: `127.0.0.1:${broker.port}`, TOPIC: 'hall' });
        await editor.import([{ id: 'relay', type: 'wot-thing', name: 'Hall', td, placeholders }]);
        await panel.open('Hall');
        await panel.shows('Broker connected, nothing heard yet');
        await panel.button('Run', panel.card('Toggle')).click();
        await panel.shows('Sent', panel.card('Toggle'));
        await panel.button('Try', panel.card('On')).click();
        await panel.button('Write', panel.card('On')).click();
        await panel.shows('Sent', panel.card('On'));
        await panel.shows('Broker connected, nothing heard yet');
        (await broker.client()).publish('stat/hall/POWER', 'ON');
        await panel.shows('Answers');
      } finally {
        await broker.stop();
      }
    });

    it('follows a long-running action, and cancels it', async () => {
      const { panel } = at;
      const card = panel.card('Print');
      await open('Demo Printer', at.demo.urls.printer);
      await panel.button('Try', card).click();
      await card.getByRole('spinbutton').fill('100');
      await panel.button('Run', card).click();
      await panel.shows('Running', card);
      await panel.button('Cancel', card).click();
      await panel.shows('Cancelled', card);
      await panel.value('State', 'idle');
      await card.getByRole('spinbutton').fill('1');
      await panel.button('Run', card).click();
      await panel.shows('Completed', card);
    });

    it('puts an operation on the canvas by dragging or by keyboard, each in one undo step', async () => {
      const { panel, editor, page } = at;
      await open('Demo Lamp', at.demo.urls.lamp);
      await editor.drag(panel.button('Add a node: write On'), { x: 400, y: 300 });
      const [write] = await editor.nodesOf('wot-write');
      const [thing] = await editor.nodesOf('wot-thing');
      assert.deepEqual([write.affordance, write.thing, thing.url], ['on', thing.id, at.demo.urls.lamp]);
      const chart = await page.locator('#red-ui-workspace-chart').boundingBox();
      const box = await page.locator(`[id="${write.id}"] .red-ui-flow-node`).boundingBox();
      assert.ok(
        Math.abs(box.x + 50 - chart.x - 400) <= 12 && Math.abs(box.y + 15 - chart.y - 300) <= 12,
        'where it was dropped',
      );

      await panel.button('Add a node: observe On').press('Enter');
      const [observe] = await editor.nodesOf('wot-observe');
      assert.equal(observe.thing, thing.id);
      assert.ok(observe.y >= write.y + 40);
      await editor.action('core:undo');
      await editor.action('core:undo');
      assert.deepEqual((await editor.flow()).map(({ type }) => type).sort(), ['tab', 'wot-source']);
    });

    it('ends its subscriptions whenever it goes out of sight', async () => {
      const { panel, page, server, editor } = at;
      const stream = eventStream();
      const td = tdOf('Bell', undefined, {
        events: { rang: { forms: [{ href: server.serve('/rang', stream), subprotocol: 'sse' }] } },
      });
      const setHidden = (hidden) =>
        page.evaluate((value) => {
          Object.defineProperty(document, 'hidden', { value, configurable: true });
          document.dispatchEvent(new Event('visibilitychange'));
        }, hidden);
      const toggle = () => editor.action(at.version === 4 ? 'core:toggle-sidebar' : 'core:toggle-right-sidebar');
      await open('Bell', server.serve('/bell', td));
      for (const [hide, show] of [
        [() => editor.action('core:show-info-tab'), () => editor.action('wot:show-things-tab')],
        [toggle, toggle],
        [() => setHidden(true), () => setHidden(false)],
        [() => panel.showList(), () => panel.open('Bell')],
      ]) {
        await until(() => stream.streams.size === 1, `a subscription before ${hide}`);
        const closed = page.waitForRequest(/live\/close/);
        await hide();
        await closed;
        await until(() => stream.streams.size === 0, `none after ${hide}`);
        await show();
      }
    });

    it('keeps markup in a TD and in values as text, and isolates a right-to-left title', async () => {
      const { panel, page, server } = at;
      const texts = { title: MARKUP, description: MARKUP, '@type': MARKUP };
      const marked = tdOf(MARKUP, `${server.url}/marked/`, {
        ...texts,
        properties: {
          ['__proto__']: { ...texts, type: 'string', unit: MARKUP },
          broken: { forms: [{ href: `odd://${MARKUP}`, op: MARKUP }] },
        },
        actions: { fail: { input: { type: 'object', properties: { [MARKUP]: { ...texts, enum: [MARKUP] } } } } },
      });
      server.serve('/marked/__proto__', MARKUP);
      server.serve('/marked/fail', (_request, response) =>
        response.writeHead(500, { 'content-type': 'text/plain' }).end(MARKUP),
      );
      const hebrew = { ...tdOf('Hebrew', server.url, {}), title: 'מנורה\u202e 2' };
      await page.evaluate(() => {
        const check = () => document.querySelector('#planted') && console.error('Markup became an element');
        new MutationObserver(check).observe(document, { childList: true, subtree: true });
      });
      await open(MARKUP, server.serve('/marked', [marked, hebrew]));
      await panel.value(MARKUP, `${MARKUP} ${MARKUP.slice(0, 19)}…`);
      await panel.button('Try', panel.card('fail')).click();
      await panel.button('Run', panel.card('fail')).click();
      await panel.shows('500', panel.card('fail'));
      await panel.root.getByText(/Description: \d+ finding/).click();
      await panel.button('Create flow').click();
      await panel.showList();
      const title = panel.row('מנורה 2').locator('.wot-row-title > *');
      assert.deepEqual(
        await title.evaluate((element) => [getComputedStyle(element).unicodeBidi, getComputedStyle(element).direction]),
        ['isolate', 'rtl'],
      );
    });

    it('says so where the dashboard is not installed', async () => {
      await open('Demo Lamp', at.demo.urls.lamp);
      await at.panel.button('Create dashboard').click();
      await at.page.getByText('The dashboard is not installed').waitFor();
      assert.deepEqual(await at.editor.nodesOf('wot-thing'), []);
    });
  });
