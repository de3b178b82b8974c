const assert = require('node:assert/strict');
const path = require('node:path');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { root } = require('../support/node-red');
const { until } = require('../support/wait');
const { Panel } = require('./sidebar/panel');
const { describeInEditor } = require('./suite');
const { tdOf } = require('./td-server');
const { lampTd } = require('./things');

const DASHBOARD = path.join(root, 'test/node_modules/@flowfuse/node-red-dashboard');
const MARKUP = '<u id=planted>{{1+1}}&amp;';

describeInEditor(
  'the generators',
  (at) => {
    let demo, panel, dashboard;
    const valueOf = (thing, name) => JSON.parse(demo.things[thing].valueOf(name));
    const widget = (type, label) => dashboard.locator(`.nrdb-ui-widget.nrdb-ui-${type}`, { hasText: label });

    async function create(what, title, fields) {
      if (fields) await at.editor.import([{ id: title.replace(/\W/g, ''), type: 'wot-thing', ...fields }]);
      await panel.open(title);
      await panel.button(`Create ${what}`).click();
    }

    async function openDashboard() {
      await at.editor.deploy(at.red);
      dashboard = await at.page.context().newPage();
      await dashboard.goto(`${at.red.origin}/dashboard/things`);
    }

    /** By the sizes that the editor has drawn. */
    async function assertTidy() {
      const nodes = await at.page.evaluate(async () => {
        await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
        return RED.nodes
          .filterNodes({ z: RED.workspaces.active() })
          .map(({ type, x, y, w, h, valid }) => ({ type, x, y, w, h, valid }));
      });
      const overlap = (a, b) =>
        Math.abs(a.x - b.x) < (a.w + b.w) / 2 + 10 && Math.abs(a.y - b.y) < (a.h + b.h) / 2 + 10;
      const isOutside = ({ x, y, w }) => x - w / 2 < 0 || x + w / 2 > 8000 || y > 8000;
      assert.deepEqual(
        nodes.filter((a) => a.valid === false || isOutside(a) || nodes.some((b) => a !== b && overlap(a, b))),
        [],
      );
    }

    before(async () => {
      demo = await startDemoThings({ port: 0, announce: false, tick: 200 });
      panel = new Panel(at.editor);
    });
    afterEach(async () => {
      await dashboard?.close();
      await panel.clear(at.red);
    });
    after(() => demo?.stop());

    it('lay out nodes that overlap nothing, in one undo step each', async () => {
      const { editor, server } = at;
      const properties = Object.fromEntries(
        Array.from({ length: 45 }, (_, index) => [`p${index}`, { type: 'boolean' }]),
      );
      const things = [lampTd(`${server.url}/`), tdOf('Panel', `${server.url}/`, { properties })];
      await editor.import([
        { id: 'source', type: 'wot-source', kind: 'url', url: server.serve('/things', things) },
        { id: 'mine', type: 'comment', name: 'Here first' },
      ]);
      await editor.deploy(at.red);
      const before = await editor.flow();
      for (const what of ['flow', 'dashboard']) {
        await create(what, 'Wi-Fi Lamp');
        await assertTidy();
        assert.deepEqual(
          (await editor.nodesOf('wot-write')).map(({ affordance }) => affordance),
          ['on', 'brightness', 'colour', 'effect', 'pin', ''],
        );
        await editor.action('core:undo');
        assert.deepEqual(await editor.flow(), before);
      }
      await create('flow', 'Wi-Fi Lamp');
      await create('flow', 'Panel');
      await assertTidy();
      assert.equal((await editor.nodesOf('wot-write')).length, 51);
    });

    it('say so where the flow has no room', async () => {
      await at.editor.import([{ id: 'corner', type: 'comment', x: 7900, y: 7900 }]);
      await create('flow', 'Demo Lamp', { url: demo.urls.lamp, name: 'Demo Lamp' });
      await at.page.getByText('This flow has no room').waitFor();
      assert.deepEqual(await at.editor.nodesOf('wot-write'), []);
    });

    it('make a flow that sends nothing by itself, and works at a click', async () => {
      demo.things.lamp.setProperty('brightness', 10);
      await create('flow', 'Demo Lamp', { url: demo.urls.lamp, name: 'Demo Lamp' });
      await at.editor.deploy(at.red);
      const flow = await at.editor.flow();
      const find = (type) => flow.find((node) => node.type === type && node.affordance === 'brightness');
      await until(() => at.red.sent(find('wot-observe').id).length > 0, 'the first value');
      assert.equal(valueOf('lamp', 'brightness'), 10);
      at.red.inject(flow.find(({ wires }) => wires?.[0]?.includes(find('wot-write').id)).id);
      await until(() => at.red.sent(find('wot-observe').id).at(-1).payload === 60, 'the written value');
    });

    it('make a dashboard that moves the demo lamp, follows it, and never echoes', async () => {
      const { lamp } = demo.things;
      await create('dashboard', 'Demo Lamp', { url: demo.urls.lamp, name: 'Demo Lamp' });
      await create('dashboard', 'Demo Printer', { url: demo.urls.printer, name: 'Demo Printer' });
      assert.equal((await at.editor.nodesOf('ui-page')).length, 1);
      const writes = await at.editor.nodesOf('wot-write');
      const written = () =>
        writes.flatMap(({ id, affordance }) => at.red.of('done', id).map(({ msg }) => [affordance, msg.payload]));
      await openDashboard();
      const slider = widget('slider', 'Brightness (%)');
      const shows = (value) => slider.locator(`[role=slider][aria-valuenow="${value}"]`).waitFor();
      lamp.setProperty('brightness', 33);
      await shows(33);
      lamp.setProperty('effect', 2);
      await widget('dropdown', 'Effect').getByText('Pulse').waitFor();

      await slider.locator('.v-slider-track').click();
      await until(() => valueOf('lamp', 'brightness') === 50, 'the slider to move the lamp');
      await widget('switch', 'On').locator('input').click();
      await until(() => valueOf('lamp', 'on') === false, 'the switch to move the lamp');
      await widget('dropdown', 'Effect').locator('.v-field').click();
      await dashboard.getByRole('option', { name: 'Candle' }).click();
      await until(() => valueOf('lamp', 'effect') === 1, 'the dropdown to move the lamp');
      await dashboard.locator('input[type=color]').fill('#00ff00');
      await until(() => valueOf('lamp', 'color') === '#00ff00', 'the picker to move the lamp');
      await dashboard.getByRole('button', { name: 'Toggle' }).click();
      await widget('switch', 'On').locator('input:checked').waitFor({ state: 'attached' });
      await widget('form', 'Print').locator('input[type=number]').fill('2');
      await dashboard.getByRole('button', { name: 'Run' }).click();
      await widget('text', 'Print status').getByText('completed').waitFor();
      await widget('text', 'Job finished')
        .getByText(/\d\d:\d\d:\d\d/)
        .waitFor();
      assert.deepEqual(written(), [
        ['on', false],
        ['brightness', 50],
        ['color', '#00ff00'],
        ['effect', 1],
      ]);
    });

    it('make a dashboard on which markup stays text, and a refused write is undone', async () => {
      const { server } = at;
      const marked = (schema) => ({ title: MARKUP, unit: MARKUP, ...schema });
      const range = { type: 'integer', minimum: 0, maximum: 10 };
      const td = tdOf(MARKUP, `${server.url}/marked/`, {
        properties: {
          said: { title: '${HOME}', type: 'string', readOnly: true },
          [`a${MARKUP}`]: marked({ type: 'boolean' }),
          [`b${MARKUP}`]: marked({ ...range, readOnly: true }),
          [`c${MARKUP}`]: marked({ oneOf: [{ const: 1, title: MARKUP }] }),
          [`d${MARKUP}`]: marked({ type: 'string' }),
          stubborn: range,
        },
        actions: {
          plain: { title: MARKUP },
          form: { title: `e${MARKUP}`, input: { type: 'object', properties: { a: marked({ type: 'string' }) } } },
        },
      });
      for (const [name, value] of Object.entries({ said: MARKUP, other1: true, other2: 5, other3: 1, other4: MARKUP }))
        server.serve(`/marked/${name}`, value);
      server.serve('/marked/stubborn', ({ method }, response) =>
        response.writeHead(method === 'GET' ? 200 : 403, { 'content-type': 'application/json' }).end('2'),
      );
      await create('dashboard', MARKUP, { td: JSON.stringify(td) });
      await openDashboard();
      await widget('text', '${HOME}').getByText(MARKUP, { exact: true }).waitFor();
      for (const type of ['switch', 'gauge', 'dropdown', 'text-input', 'button', 'form'])
        await widget(type, MARKUP).waitFor();
      assert.equal(await dashboard.locator('#planted').count(), 0);

      const slider = widget('slider', 'stubborn');
      await slider.locator('[aria-valuenow="2"]').waitFor();
      await slider.locator('.v-slider-track').click();
      await until(() => server.requests.some(({ method, body }) => method === 'PUT' && body === '5'), 'the write');
      await slider.locator('[aria-valuenow="2"]').waitFor();
    });
  },
  { settings: () => ({ nodesDir: DASHBOARD }) },
);
