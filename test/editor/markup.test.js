const assert = require('node:assert/strict');
const { until } = require('../support/wait');
const { describeInEditor } = require('./suite');
const { tdOf } = require('./td-server');

const MARKUP = `"'><u id=planted>&amp;`;

function markedTd({ url }) {
  const texts = { title: MARKUP, description: MARKUP, '@type': MARKUP };
  const choice = { ...texts, unit: MARKUP, oneOf: [{ const: MARKUP, title: MARKUP }] };
  const key = { scheme: 'apikey', in: 'header', name: 'X-Key', description: MARKUP };
  return tdOf(MARKUP, `${url}/`, {
    ...texts,
    id: `urn:${MARKUP}`,
    securityDefinitions: { [MARKUP]: key, other: key, open: { scheme: 'nosec' } },
    properties: {
      [MARKUP]: { ...texts, type: 'object', properties: { [MARKUP]: choice } },
      ['__proto__']: {
        type: 'number',
        unit: MARKUP,
        security: [MARKUP, 'other'],
        forms: [{ href: `x/${MARKUP}`, security: [MARKUP, 'other'] }],
      },
      broken: { forms: [{ href: `odd://${MARKUP}`, op: MARKUP }] },
    },
  });
}

function settings(server) {
  const properties = { level: { title: 'x'.repeat(5000), type: 'number', readOnly: true } };
  const hebrew = { ...tdOf('Hebrew', `${server.url}/`, { properties }), title: 'מנורה\u202e 2' };
  server.serve('/other0', { [MARKUP]: MARKUP });
  return { wot: { sources: [{ kind: 'url', url: server.serve('/things', [markedTd(server), hebrew]) }] } };
}

describeInEditor(
  'text from a TD',
  (at) => {
    const shows = (selector) =>
      at.page.locator(selector, { hasText: '<u id=planted>&amp;' }).first().waitFor({ state: 'attached' });
    const entry = () => at.editor.entry(MARKUP, `write ${MARKUP}`);

    before(() =>
      at.page.evaluate(() => {
        const check = () => document.querySelector('#planted') && console.error('Markup became an element');
        new MutationObserver(check).observe(document, { childList: true, subtree: true });
      }),
    );

    it('stays text in the palette, its tooltips and quick-add', async () => {
      await at.editor.reveal(entry());
      await entry().hover();
      await shows('.red-ui-popover');
      await at.page.click('#red-ui-workspace-chart', { position: { x: 500, y: 400 }, modifiers: ['Control'] });
      await at.page.locator('#red-ui-type-search-input').pressSequentially('planted');
      await shows('#red-ui-type-search li:visible');
      await at.page.keyboard.press('Escape');
    });

    it('stays text on the canvas, in the sidebars, in search and in notifications', async () => {
      await at.editor.drag(entry(), { x: 300, y: 100 });
      await shows('.red-ui-flow-node-label');
      await at.editor.action('core:show-info-tab');
      await shows('.red-ui-sidebar-info');
      await at.editor.action('core:show-config-tab');
      await shows('.red-ui-sidebar-node-config');
      await at.page.evaluate(() => RED.search.show('planted'));
      await shows('#red-ui-search');
      await at.page.keyboard.press('Escape');
      const [thing] = await at.editor.nodesOf('wot-thing');
      await at.editor.import([{ id: 'gone', type: 'wot-read', thing: thing.id, affordance: `${MARKUP}?` }]);
      await at.page.click('#red-ui-header-button-deploy');
      await shows('.red-ui-notification');
      await at.page.locator('.red-ui-notification').getByRole('button', { name: 'Cancel' }).click();
    });

    it('stays text in the dialogs, as does a value from the device', async () => {
      const [[write], [thing]] = [await at.editor.nodesOf('wot-write'), await at.editor.nodesOf('wot-thing')];
      await at.editor.edit(write.id);
      await at.page.evaluate(() => void $('#wot-value').typedInput('type', 'form'));
      for (const part of ['#node-input-thing', '#wot-affordance', '#wot-affordance-note', '#wot-value-form select'])
        await shows(part);
      await at.page.selectOption('#node-input-affordanceType', 'names');
      await at.page.getByLabel('__proto__').first().check();
      await shows('.wot-checklist');
      await at.editor.done();
      assert.deepEqual(Object.keys(JSON.parse((await at.editor.node(write.id)).value)), [MARKUP, '__proto__']);

      await at.editor.edit(thing.id);
      await at.page.click('#wot-test');
      for (const part of ['#wot-discovered', '#wot-summary', '#wot-schemes', '#wot-test-result .wot-note-success'])
        await shows(part);
      await at.editor.cancel();
    });

    it('is just a name, even as __proto__', async () => {
      await at.editor.drag(at.editor.entry(MARKUP, 'read __proto__'), { x: 300, y: 200 });
      assert.equal((await at.editor.nodesOf('wot-read')).at(-1).affordance, '__proto__');
      assert.deepEqual(await at.page.evaluate(() => Object.keys(Object.prototype)), []);
    });

    it('is isolated where it runs right to left, and shortened where it is long', async () => {
      const title = '\u2068מנורה 2\u2069';
      const label = `read ${'x'.repeat(39)}…`;
      await at.editor.drag(at.editor.entry(title, label), { x: 300, y: 300 });
      const { id } = await until(async () =>
        (await at.editor.nodesOf('wot-read')).find(({ affordance }) => affordance === 'level'),
      );
      assert.equal((await at.editor.state(id)).label, `${title}: ${label}`);
    });
  },
  { settings },
);
