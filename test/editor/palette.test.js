const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { Editor } = require('../support/editor');
const { temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');
const { Panel } = require('./sidebar/panel');
const { describeInEditor } = require('./suite');
const { tdOf } = require('./td-server');
const { lampTd } = require('./things');

describeInEditor('the palette', (at) => {
  const folder = temporaryFolder();
  const save = (name, td) => fs.writeFileSync(path.join(folder, `${name}.json`), JSON.stringify(td));
  const remove = (name) => fs.rmSync(path.join(folder, `${name}.json`));
  const plug = (title, properties = { on: { type: 'boolean' } }) => tdOf(title, `${at.server.url}/`, { properties });
  const presets = () => at.page.locator('.red-ui-palette-node.wot-preset').count();
  const choose = (id, shown) =>
    fetch(`${at.red.url}/wot/palette`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ id, shown }),
    });

  async function quickAdd(search) {
    await at.page.click('#red-ui-workspace-chart', { position: { x: 300, y: 400 }, modifiers: ['Control'] });
    await at.page.locator('#red-ui-type-search-input').pressSequentially(search);
    return at.page.locator('#red-ui-type-search li:visible');
  }

  before(async () => {
    save('lamp', lampTd(`${at.server.url}/`));
    await at.editor.import([{ id: 'files', type: 'wot-source', kind: 'folder', url: folder }]);
    await at.red.deploy(await at.editor.flow());
    await at.page.reload();
    await at.editor.loaded();
    await at.editor.hasEntry('Wi-Fi Lamp', 'subscribe overheated');
  });

  it('has one entry for each operation that the Thing offers, and none for a protocol that the pack lacks', async () => {
    const each = (name) => [`read ${name}`, `write ${name}`, `observe ${name}`];
    assert.deepEqual(await at.editor.entryLabels('Wi-Fi Lamp'), [
      ...['On', 'brightness', 'colour', 'effect'].flatMap(each),
      ...['read power', 'observe power', 'write pin', ...each('Nameless')],
      ...['invoke toggle', 'invoke fade', 'query fade', 'cancel fade', 'subscribe overheated'],
    ]);
  });

  it('puts ten Things first by title, folds all but a lone one, and remembers which the user unfolded', async () => {
    const headers = (more = '') =>
      at.page.locator(`#red-ui-palette .red-ui-palette-category${more}:visible > :first-child`).allTextContents();
    const unfolded = () => headers('.wot-category.red-ui-palette-open');
    const [, ...others] = await headers();
    const plugs = Array.from({ length: 10 }, (_, index) => `Plug ${index + 1}`);
    for (const title of plugs.slice(1)) save(title, plug(title));
    await until(async () => (await headers()).length === others.length + 10, 'nine plugs');
    save('Plug 1', plug('Plug 1'));
    await at.editor.hasEntry('Plug 1', 'observe on');
    const withPlug = (title) => (title === 'Web of Things' ? [title, 'Plug 1'] : title);
    assert.deepEqual(await headers(), [...plugs.slice(1), 'Wi-Fi Lamp', ...others.flatMap(withPlug)]);
    assert.deepEqual([others[0], await unfolded()], ['common', ['Wi-Fi Lamp']]);

    for (const title of ['Plug 2', 'Plug 3']) await at.editor.reveal(at.editor.entry(title, 'read on'));
    for (const title of ['Plug 1', ...plugs.slice(4)]) remove(title);
    await until(async () => (await headers()).length === others.length + 4, 'three plugs');
    await at.page.reload();
    await at.editor.loaded();
    await until(async () => (await presets()) === 23 + 3 * 3, 'their entries');
    assert.deepEqual(await unfolded(), ['Plug 2', 'Plug 3']);
    for (const title of plugs.slice(1, 4)) remove(title);
    await until(async () => (await presets()) === 23, 'the plugs to leave');
  });

  it("keeps the Things with the pack's category where the settings place that", async () => {
    await at.page.evaluate(() => void (RED.settings.paletteCategories = ['common', 'Web of Things']));
    save('fan', plug('Fan'));
    await at.editor.hasEntry('Fan', 'observe on');
    const labels = await at.page.evaluate(() => {
      delete RED.settings.paletteCategories;
      return RED.palette.getCategories().map(({ label }) => label);
    });
    assert.equal(labels[labels.indexOf('Web of Things') + 1], 'Fan');
    remove('fan');
    await at.editor.category('Fan').waitFor({ state: 'hidden' });
  });

  it('keeps the entries out of Manage palette', async () => {
    const sets = await at.page.evaluate(() =>
      Object.keys(RED.nodes.registry.getModule('@thingwire/node-red-wot').sets),
    );
    const real = Object.keys(require('../../package.json')['node-red'].nodes);
    assert.deepEqual(
      sets.filter((name) => !real.includes(name)),
      [],
    );
  });

  it('finds entries by the title of their Thing', async () => {
    await at.page.locator('#red-ui-palette-search input').pressSequentially('wi-fi lamp: write');
    const visible = at.page.locator('.red-ui-palette-node:visible');
    await until(async () => (await visible.count()) === 6, 'six entries');
    await at.page.evaluate(() => void $('#red-ui-palette-search input').searchBox('value', ''));
  });

  it("speaks the editor's language where the TD does", async () => {
    const german = await Editor.open(at.browser, at.red, { locale: 'de-CH' });
    await german.hasEntry('Wi-Fi Lamp', 'write Helligkeit');
    await german.close();
  });

  it('gives a dropped node a wot-thing with the TD, its id and its source, and keeps an empty key', async () => {
    await at.editor.drag(at.editor.entry('Wi-Fi Lamp', 'write Nameless'), { x: 300, y: 100 });
    const [[write], [thing]] = [await at.editor.nodesOf('wot-write'), await at.editor.nodesOf('wot-thing')];
    assert.deepEqual([write.thing, write.affordance, write.schemaVersion], [thing.id, '', 1]);
    assert.deepEqual([thing.thingId, thing.source], ['urn:example:WiFiLamp', 'files']);
    assert.deepEqual(JSON.parse(thing.td), JSON.parse(JSON.stringify(lampTd(`${at.server.url}/`))));
    assert.deepEqual(await at.editor.state(write.id), {
      valid: true,
      changed: true,
      label: 'Wi-Fi Lamp: write Nameless',
    });
    assert.equal(await at.page.evaluate((id) => RED.nodes.node(id).users.length, thing.id), 1);
    await at.editor.action('core:undo');
    assert.deepEqual(await at.editor.nodesOf('wot-thing'), []);
  });

  it('adds through quick-add, whose previews leave the flow alone, and forgets a Thing that has left', async () => {
    save('fan', plug('Fan'));
    await at.editor.hasEntry('Fan', 'observe on');
    const before = await at.editor.flow();
    const results = await quickAdd('fan: write');
    await until(async () => (await results.count()) === 1, 'one result');
    await results.hover();
    assert.deepEqual(await at.editor.flow(), before);
    await results.click();
    assert.equal((await at.editor.nodesOf('wot-write'))[0].thing, (await at.editor.nodesOf('wot-thing'))[0].id);
    await at.editor.action('core:undo');
    assert.deepEqual(await at.editor.flow(), before);

    remove('fan');
    await at.editor.category('Fan').waitFor({ state: 'hidden' });
    await (await quickAdd('')).getByText('inject').first().waitFor();
    assert.equal(await at.page.locator('#red-ui-type-search').getByText('Fan:').count(), 0);
    await at.page.keyboard.press('Escape');
  });

  it('drops into a group, and undoes that in one step too', async () => {
    const corners = [200, 600].map((x) => ({ id: `corner${x}`, type: 'comment', x, y: x, g: 'group' }));
    const group = {
      id: 'group',
      type: 'group',
      style: {},
      x: 140,
      y: 170,
      w: 520,
      h: 460,
      nodes: corners.map(({ id }) => id),
    };
    await at.editor.import([group, ...corners]);
    await at.editor.drag(at.editor.entry('Wi-Fi Lamp', 'invoke fade'), { x: 400, y: 400 }, () =>
      until(async () => {
        await at.page.mouse.move(600 + Math.round(performance.now() % 9), 470);
        return at.page.locator('.red-ui-flow-group-hovered').count();
      }, 'the group to light up'),
    );
    const [{ g, wires }] = await at.editor.nodesOf('wot-invoke');
    assert.deepEqual([g, wires], ['group', [[], []]]);
    await at.editor.action('core:undo');
    assert.deepEqual([await at.editor.nodesOf('wot-invoke'), await at.editor.nodesOf('wot-thing')], [[], []]);
    await at.editor.action('core:select-all-nodes');
    await at.editor.action('core:delete-selection');
  });

  it('says when a dropped Thing needs credentials, and leads to its dialog', async () => {
    save('safe', { ...plug('Safe'), securityDefinitions: { open: { scheme: 'bearer' } } });
    await at.editor.drag(at.editor.entry('Safe', 'read on'), { x: 300, y: 400 });
    await at.page.locator('.red-ui-notification', { hasText: 'Safe needs credentials.' }).getByRole('button').click();
    await at.page.locator('#node-config-input-token').waitFor();
    await at.editor.cancel();
    await at.editor.action('core:undo');
    remove('safe');
    await at.editor.category('Safe').waitFor({ state: 'hidden' });
  });

  it('follows a changed TD, and brings back a Thing that returns', async () => {
    save('fan', plug('Fan'));
    await at.editor.hasEntry('Fan', 'write on');
    save('fan', { ...plug('Fan', { speed: { type: 'number', readOnly: true } }), title: 'Ceiling Fan' });
    await until(
      async () => String(await at.editor.entryLabels('Ceiling Fan')) === 'read speed,observe speed',
      'new entries',
    );
    remove('fan');
    await at.editor.category('Ceiling Fan').waitFor({ state: 'hidden' });
  });

  it('shows a Thing once however many tabs bring it, and keeps another device with the same TD apart', async () => {
    const td = JSON.stringify(plug('Pump'));
    const pump = (id, more) => ({ id, type: 'wot-thing', td, ...more });
    const tabs = ['one', 'two'].map((id) => ({ id, type: 'tab', label: id }));
    const far = pump('far', { z: 'two', name: 'Far Pump', base: 'http://127.0.0.1:9' });
    const flow = [...tabs, pump('first', { z: 'one' }), pump('shared'), pump('second', { z: 'two' }), far];
    await at.page.evaluate((flow) => void RED.nodes.import(flow), flow);
    await at.editor.hasEntry('Far Pump', 'observe on');
    assert.equal(await at.editor.category('Pump').count(), 1);
    const panel = new Panel(at.editor);
    await panel.showList();
    await until(async () => String(await panel.titles()) === 'Far Pump,Pump,Wi-Fi Lamp', 'one row for each');

    await at.editor.drag(at.editor.entry('Far Pump', 'read on'), { x: 300, y: 200 });
    const [read] = await at.editor.nodesOf('wot-read');
    const { name, base } = await at.editor.node(read.thing);
    assert.deepEqual([name, base], [far.name, far.base]);
    await at.page.evaluate(() => RED.nodes.dirty(false));
    await at.page.reload();
    await at.editor.loaded();
  });

  it('lets a drag finish when its Thing leaves, and keeps the entries of a configured Thing that is offline', async () => {
    save('heater', plug('Heater'));
    await at.editor.drag(at.editor.entry('Heater', 'read on'), { x: 300, y: 200 }, async () => {
      const told = at.page.waitForResponse(/wot\/palette/);
      remove('heater');
      await told;
    });
    const [read] = await at.editor.nodesOf('wot-read');
    await at.editor.deploy(at.red);
    await at.page.reload();
    await at.editor.loaded();
    await at.page.locator('g.red-ui-flow-node-label', { hasText: 'Heater: read on' }).waitFor();
    assert.equal((await at.editor.node(read.id)).x, read.x, 'a label that comes late does not move its node');
    await at.editor.drag(at.editor.entry('Heater', 'write on'), { x: 300, y: 260 });
    assert.equal((await at.editor.nodesOf('wot-write'))[0].thing, read.thing);
    await at.editor.action('core:undo');
    assert.equal((await at.editor.nodesOf('wot-thing')).length, 1);
  });

  it('takes in about 300 entries by itself, and remembers what the user chose', async () => {
    const properties = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`p${index}`, { type: 'number' }]));
    const titles = ['A', 'B', 'C', 'D', 'E', 'F'].map((letter) => `Meter ${letter}`);
    await at.editor.hasEntry('Wi-Fi Lamp', 'subscribe overheated');
    const before = await presets();
    for (const title of titles) save(title, plug(title, properties));
    await until(async () => (await presets()) === before + 4 * 60, 'four meters', 60000);
    const counts = await Promise.all(titles.map((title) => at.editor.category(title).count()));
    const left = titles[counts.indexOf(0)];

    await choose(`urn:example:${left.replace(' ', '')}`, true);
    await choose('urn:example:WiFiLamp', false);
    await at.editor.hasEntry(left, 'read p0');
    await at.editor.category('Wi-Fi Lamp').waitFor({ state: 'hidden' });
    const saved = JSON.parse(fs.readFileSync(path.join(at.red.userDir, '.config.runtime.json')));
    assert.deepEqual(saved.wotPalette.at(-1), ['urn:example:WiFiLamp', false]);
  });
});
