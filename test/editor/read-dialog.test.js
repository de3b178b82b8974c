const assert = require('node:assert/strict');
const { thingNode } = require('../support/things');
const { describeInEditor } = require('./suite');

describeInEditor('the fields that only new nodes have', (at) => {
  it('gives new nodes `partial`, and leaves it off in old ones until it is ticked', async () => {
    const { editor, page } = at;
    const box = page.locator('#node-input-partial');
    await editor.drag(page.locator('.red-ui-palette-node[data-palette-type="wot-read"]'), { x: 300, y: 300 });
    const [dropped] = await editor.nodesOf('wot-read');
    assert.equal(dropped.partial, true);
    await editor.edit(dropped.id);
    assert.equal(await box.isVisible(), false, 'one property has no others');
    await editor.cancel();

    await editor.import([{ id: 'old', type: 'wot-read', affordanceType: 'all' }]);
    await editor.edit('old');
    assert.equal(await box.isChecked(), false);
    await editor.done();
    assert.equal((await editor.node('old')).partial, undefined);
    await editor.edit('old');
    await box.check();
    await editor.done();
    assert.equal((await editor.node('old')).partial, true);
  });

  const drop = async (type, y) => {
    await at.editor.drag(at.page.locator(`.red-ui-palette-node[data-palette-type="${type}"]`), { x: 500, y });
    return (await at.editor.nodesOf(type)).at(-1);
  };

  it('gives new nodes `everyKind` and `everyMatch`, and `standardUnits` once they choose by type', async () => {
    const { editor, page } = at;
    assert.equal((await drop('wot-discover', 100)).everyKind, true);
    for (const [index, type] of ['wot-write', 'wot-observe'].entries()) {
      const { id, standardUnits } = await drop(type, 160 + 60 * index);
      assert.equal(standardUnits, false);
      await editor.edit(id);
      await page.selectOption('#node-input-affordanceType', 'semantic');
      await page.fill('#wot-affordance', 'BrightnessProperty');
      await editor.done();
      const saved = await editor.node(id);
      assert.deepEqual([saved.standardUnits, saved.everyMatch], [true, type === 'wot-write' || undefined]);
    }
  });

  it('leaves them out of old nodes whose dialog was opened', async () => {
    const { editor, page } = at;
    const byType = { affordanceType: 'semantic', affordance: 'BrightnessProperty' };
    const old = ['read', 'write', 'observe'].map((verb) => ({ id: `old-${verb}`, type: `wot-${verb}`, ...byType }));
    old.push({ id: 'old-discover', type: 'wot-discover' });
    await editor.import(old);
    for (const { id } of old) {
      await editor.edit(id);
      const boxes = page.locator('#node-input-standardUnits, #node-input-everyMatch, #node-input-everyKind');
      assert.equal(await boxes.and(page.locator(':checked')).count(), 0);
      await editor.done();
      const { standardUnits, everyMatch, everyKind } = await editor.node(id);
      assert.deepEqual([standardUnits, everyMatch, everyKind], [undefined, undefined, undefined]);
    }
  });

  it('gives a new Home Assistant node native entities, and shows an old one as plain', async () => {
    const { editor, page } = at;
    assert.equal((await drop('wot-homeassistant', 380)).entities, 'native');
    await editor.import([{ id: 'home', type: 'wot-homeassistant' }]);
    await editor.edit('home');
    assert.equal(await page.inputValue('#node-input-entities'), 'plain');
    await editor.done();
    assert.equal((await editor.node('home')).entities, undefined);
    await editor.edit('home');
    await page.selectOption('#node-input-entities', 'native');
    await editor.done();
    assert.equal((await editor.node('home')).entities, 'native');
  });

  it('offers a superseded property only to the node that has it', async () => {
    const { editor, page } = at;
    const open = { type: 'boolean', forms: [{ href: 'http://127.0.0.1:1/open' }] };
    const properties = { contact: { ...open, 'tw:supersededBy': 'open' }, open };
    const reads = ['contact', 'open'].map((id) => ({ id, type: 'wot-read', thing: 'door', affordance: id }));
    await editor.import([thingNode({ id: 'urn:test:door', properties }, { id: 'door' }), ...reads]);
    for (const [id, listed] of Object.entries({ contact: ['contact', 'open'], open: ['open'] })) {
      await editor.edit(id);
      await page.waitForSelector('select#wot-affordance');
      assert.deepEqual((await page.locator('#wot-affordance option').allTextContents()).slice(0, -1), listed);
      await editor.cancel();
    }
  });

  it('shows and checks a range in the unit that the node uses', async () => {
    const { editor, page } = at;
    const forms = [{ href: 'http://127.0.0.1:1/white' }];
    const mireds = { type: 'integer', unit: 'mired', minimum: 153, maximum: 454 };
    const properties = { white: { '@type': 'ColorTemperatureProperty', ...mireds, forms } };
    const write = { type: 'wot-write', thing: 'thing', affordance: 'white', valueType: 'form', value: '370' };
    await editor.import([thingNode({ properties }), { id: 'white', ...write }]);
    await editor.edit('white');
    const note = page.locator('#wot-affordance-note');
    await note.getByText('153 to 454 mired').waitFor();
    await page.check('#node-input-standardUnits');
    await note.getByText('2203 to 6536 kelvin').waitFor();
    await page.locator('#wot-value-form input[type="number"]').fill('2700');
    await editor.done();
    const { value, standardUnits } = await editor.node('white');
    assert.deepEqual([value, standardUnits, (await editor.state('white')).valid], ['2700', true, true]);
  });
});
