const assert = require('node:assert/strict');
const { until } = require('../support/wait');
const { describeInEditor } = require('./suite');
const { lampTd } = require('./things');

const VERBS = ['read', 'write', 'observe', 'invoke', 'query', 'cancel', 'subscribe', 'history'];

describeInEditor('the dialogs of the interaction nodes', (at) => {
  const options = (selector) => at.page.locator(`${selector} option`).allTextContents();
  const choose = (label) => at.page.selectOption('#wot-affordance', { label });
  const setValueType = (type) => at.page.evaluate((type) => void $('#wot-value').typedInput('type', type), type);
  const form = () => at.page.locator('#wot-value-form');
  let made = 0;

  async function open(type, fields) {
    const id = `node${++made}`;
    await at.editor.import([{ id, type, thing: 'lamp', ...fields }]);
    await at.editor.edit(id);
    return id;
  }

  before(async () => {
    await at.editor.import([{ id: 'lamp', type: 'wot-thing', td: JSON.stringify(lampTd(`${at.server.url}/`)) }]);
    await at.editor.hasEntry('Wi-Fi Lamp', 'read On');
  });

  it('gives every node an icon, help in the style of the core, and a dialog with no message missing', async () => {
    for (const type of [...VERBS, 'discover', 'source', 'thing'].map((name) => `wot-${name}`)) {
      const isConfig = ['wot-source', 'wot-thing'].includes(type);
      const { help, icon } = await at.page.evaluate(
        (type) => ({ help: RED.nodes.getNodeHelp(type), icon: RED.utils.getNodeIcon(RED.nodes.getType(type)) }),
        type,
      );
      assert.match(help, isConfig ? /<h3>Details/ : /<h3>Outputs[^]*<h3>Details/, type);
      if (!isConfig)
        assert.equal((await fetch(`${at.red.url}/${icon}`)).ok && icon.endsWith(`${type}.svg`), true, type);
      await (isConfig ? at.editor.add(type) : open(type));
      const shown = await at.page.locator('.wot-dialog').evaluate((dialog) => {
        const placeholders = [...dialog.querySelectorAll('[placeholder]')].map((input) => input.placeholder);
        return [dialog.textContent, ...placeholders].join(' ');
      });
      assert.doesNotMatch(
        shown,
        new RegExp(`\\b(common|interaction|credentials|form|${type.slice(4)})\\.[a-z]+|__`),
        type,
      );
      await at.editor.cancel();
    }
  });

  it('opens hand-written nodes as valid, and changes nothing on Done', async () => {
    const nodes = [
      {
        id: 'h-env',
        type: 'wot-thing',
        url: '${URL}',
        protocol: '${PROTOCOL}',
        lenient: '${LENIENT}',
        timeout: '${MS}',
      },
      { id: 'h-off', type: 'wot-thing', url: 'http://127.0.0.1:1/td', concurrency: '2' },
      { id: 'h-bare', type: 'wot-thing', td: JSON.stringify(lampTd(undefined), null, 1).replaceAll('\n', '\r\n') },
      { id: 'h-source', type: 'wot-source', kind: 'mqtt', url: 'mqtt://127.0.0.1:1/#' },
      { type: 'wot-read', thing: 'lamp', affordance: '' },
      { type: 'wot-read', thing: 'lamp', affordance: 'power', uriVariables: '{\n  "digits": "${DIGITS}"\n}' },
      { type: 'wot-read', thing: 'h-off', affordance: ['a', 'b,c'], affordanceType: 'names' },
      { type: 'wot-read', thing: 'lamp', affordance: '${PROPERTY}' },
      { type: 'wot-write', affordance: 'OnOffProperty', affordanceType: 'semantic' },
      { type: 'wot-write', thing: 'h-env', affordance: 'on', value: '{"a": 1}', valueType: 'form' },
      { type: 'wot-write', thing: 'lamp', affordance: 'on', value: true, valueType: 'bool' },
      { type: 'wot-observe', thing: 'lamp', affordanceType: 'all', initial: '${INITIAL}', poll: '250', store: 'disk' },
      { type: 'wot-invoke', thing: 'lamp', affordance: 'fade' },
      { type: 'wot-query', thing: 'lamp' },
      { type: 'wot-cancel' },
      { type: 'wot-subscribe', thing: 'lamp', affordance: 'overheated', keep: 5 },
      { type: 'wot-history', thing: 'lamp', affordance: 'overheated' },
      { type: 'wot-discover' },
      { type: 'wot-discover', mode: 'list', source: 'mdns' },
    ].map((node, index) => ({ id: `h${index}`, ...node }));
    await at.editor.import(nodes);
    const before = await at.editor.flow();
    const depth = await at.page.evaluate(() => RED.history.depth());
    for (const { id } of nodes) {
      await at.editor.edit(id);
      assert.equal(await at.page.locator('.wot-dialog .input-error:visible').count(), 0, id);
      await at.editor.done();
      const { valid, changed } = await at.editor.state(id);
      assert.deepEqual({ id, valid, changed }, { id, valid: true, changed: false });
    }
    assert.deepEqual(await at.editor.flow(), before);
    assert.equal(await at.page.evaluate(() => RED.history.depth()), depth);
    assert.equal((await at.editor.node(nodes.at(-1).id)).inputs, 1);
  });

  it('lists by title only what offers the operation, with description, range and unit', async () => {
    const id = await open('wot-write', { affordance: 'on' });
    assert.deepEqual(await options('#wot-affordance'), [
      'On',
      'brightness',
      'colour',
      'effect',
      'pin',
      'Nameless',
      'another key…',
    ]);
    await choose('brightness');
    assert.equal(await at.page.innerText('#wot-affordance-note'), 'How bright it is.\nwhole number, 0 to 100 %');
    await choose('Nameless');
    await at.editor.done();
    assert.equal((await at.editor.node(id)).affordance, '');
    await at.editor.action('core:undo');
    assert.equal((await at.editor.node(id)).affordance, 'on');
  });

  it('saves each way of choosing affordances', async () => {
    const id = await open('wot-read', { affordance: 'on' });
    const saved = async (type, act) => {
      await at.page.selectOption('#node-input-affordanceType', type);
      await act();
      await at.editor.done();
      const { affordanceType, affordance } = await at.editor.node(id);
      const { label } = await at.editor.state(id);
      await at.editor.edit(id);
      return [affordanceType, affordance, label.replace('Wi-Fi Lamp: ', '')];
    };
    assert.deepEqual(await saved('names', () => at.page.getByLabel('brightness').check()), [
      'names',
      ['on', 'brightness'],
      'read On, brightness',
    ]);
    assert.deepEqual(await saved('all', () => {}), ['all', '', 'read all']);
    assert.deepEqual(await saved('semantic', () => at.page.fill('#wot-affordance', 'OnOffProperty')), [
      'semantic',
      'OnOffProperty',
      'read OnOffProperty',
    ]);
    assert.equal(await at.page.innerText('#wot-affordance-note'), 'On this Thing: On');
    assert.deepEqual(await saved('msg', () => {}), ['msg', 'topic', 'read msg.topic']);
    await at.editor.cancel();
  });

  it('has a field for each URI variable, and a choice of output property', async () => {
    const id = await open('wot-read', { affordance: 'on' });
    assert.equal(await at.page.isVisible('#wot-variables'), false);
    await choose('power');
    await at.page.getByLabel('unit', { exact: true }).selectOption({ label: 'kW' });
    await at.page
      .locator('#node-input-outputProperty + .red-ui-typedInput-container input')
      .first()
      .fill('meter.power');
    await at.editor.done();
    const { uriVariables, outputProperty } = await at.editor.node(id);
    assert.deepEqual([uriVariables, outputProperty], ['{"unit":"kW"}', 'meter.power']);
  });

  it('makes a switch, a bounded number, labelled choices and a colour from the schema', async () => {
    const id = await open('wot-write', { affordance: 'on' });
    await setValueType('form');
    const saved = async (label, act) => {
      await choose(label);
      await act();
      await at.editor.done();
      const result = [(await at.editor.node(id)).value, (await at.editor.state(id)).valid];
      await at.editor.edit(id);
      return result;
    };
    assert.deepEqual(await saved('On', () => form().getByRole('switch').press('Space')), ['true', true]);
    assert.deepEqual(await saved('brightness', () => form().getByRole('spinbutton').fill('101')), ['101', false]);
    assert.match(await form().innerText(), /100\./);
    assert.deepEqual(await saved('brightness', () => form().locator('[type=range]').fill('30')), ['30', true]);
    assert.deepEqual(await saved('effect', () => form().locator('select').selectOption({ label: 'Candle' })), [
      '1',
      true,
    ]);
    assert.deepEqual(await saved('colour', () => form().locator('[type=color]').fill('#336699')), ['"#336699"', true]);
    await setValueType('flow');
    await at.page.locator('#wot-value + .red-ui-typedInput-container input').first().fill('mood');
    await at.editor.done();
    const { value, valueType } = await at.editor.node(id);
    assert.deepEqual([value, valueType], ['mood', 'flow']);
  });

  it('makes nested objects and arrays, whose value reaches the device', async () => {
    const id = await open('wot-invoke', { affordance: 'toggle', wait: false });
    assert.equal(await at.page.isVisible('#wot-value-rows'), false);
    await choose('fade');
    await setValueType('form');
    await form().getByLabel('level').fill('40');
    await form().getByLabel('smooth').check();
    for (const stop of ['0.5', '7']) {
      await form().getByRole('button', { name: 'add' }).click();
      await at.page.keyboard.press('Control+A');
      await at.page.keyboard.type(stop);
    }
    assert.equal(await form().getByRole('button', { name: 'add' }).isDisabled(), true);
    await form().getByRole('button', { name: 'Remove' }).last().click();
    await at.editor.done();
    const flow = await at.editor.flow();
    await at.red.deploy(flow.filter((node) => ['tab', 'lamp', id].includes(node.id)));
    at.red.inject(id);
    const { body } = await until(() => at.server.requests.find(({ url }) => url === '/fade'), 'the invocation');
    assert.deepEqual(JSON.parse(body), { level: 40, curve: { smooth: true }, stops: [0.5] });
    await at.page.reload();
    await at.editor.loaded();
  });

  it('marks a node invalid when its affordance has gone, and valid when it is back', async () => {
    const id = await open('wot-observe', { affordance: 'effect' });
    await at.editor.cancel();
    const td = lampTd(`${at.server.url}/`);
    delete td.properties.effect;
    await at.editor.edit('lamp');
    await at.page.fill('#node-config-input-td', JSON.stringify(td));
    await at.editor.done();
    await until(async () => !(await at.editor.state(id)).valid, 'the node to be invalid');
    await at.editor.edit(id);
    assert.equal(await at.page.innerText('#wot-affordance.input-error option:checked'), 'effect (not offered)');
    await at.editor.cancel();
    await at.editor.action('core:undo');
    await at.editor.hasEntry('Wi-Fi Lamp', 'read effect');
    assert.equal((await at.editor.state(id)).valid, true);
  });

  it('saves the settings of subscribe, discover and source nodes', async () => {
    const subscribe = await open('wot-subscribe', { affordance: 'overheated' });
    await at.page.check('#node-input-replay');
    await at.page.locator('#wot-advanced summary').press('Enter');
    await at.page.fill('#node-input-keep', '20');
    await at.page.fill('#node-input-group', 'workers');
    await at.editor.done();
    const { replay, keep, group } = await at.editor.node(subscribe);
    assert.deepEqual([replay, keep, group], [true, '20', 'workers']);

    const discover = await open('wot-discover');
    await at.page.selectOption('#node-input-mode', 'list');
    await at.page.click('#node-input-btn-source-add');
    await at.page.selectOption('#node-config-input-kind', 'zigbee2mqtt');
    await at.editor.trayAtRest();
    await at.page.fill('#node-config-input-url', 'mqtt://127.0.0.1:1/zigbee2mqtt');
    await at.editor.done();
    const { id, kind } = (await at.editor.nodesOf('wot-source')).at(-1);
    await until(async () => (await at.page.inputValue('#node-input-source')) === id, 'the new source');
    // The source's tray is still sliding out, and this one is being resized.
    await at.page.waitForFunction(() => $('.red-ui-tray').length === 1 && !$('.red-ui-tray')[0].getAnimations().length);
    await at.editor.done();
    const { mode, inputs, source } = await at.editor.node(discover);
    assert.deepEqual([mode, inputs, source, kind], ['list', 1, id, 'zigbee2mqtt']);
  });
});
