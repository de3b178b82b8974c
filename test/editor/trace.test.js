const assert = require('node:assert/strict');
const { HttpDevice } = require('../devices/http-device');
const { useServers } = require('../support/servers');
const { thingNode } = require('../support/things');
const { until } = require('../support/wait');
const { Panel } = require('./sidebar/panel');
const { describeInEditor } = require('./suite');

const MARKUP = '<img src=x onerror=console.error(1)>';

describeInEditor('the trace in the editor', (at) => {
  const keep = useServers();

  it('shows traffic as text, and copies a report without navigator.clipboard, both with no secret', async () => {
    const { editor, page, red } = at;
    const device = await keep(
      HttpDevice.start(({ method, headers }, response) =>
        method === 'GET' ? response.json(MARKUP) : response.json({ title: `${headers.authorization} is jammed` }, 500),
      ),
    );
    const members = {
      title: 'Door',
      securityDefinitions: { key: { scheme: 'bearer' } },
      security: 'key',
      properties: { sign: { type: 'string', readOnly: true, forms: [{ href: `${device.url}/sign?key=MARK3R-href` }] } },
      actions: { open: { forms: [{ href: `${device.url}/open` }] } },
    };
    await editor.import([thingNode(members, { credentials: { token: 'MARK3R-token' } })]);
    await editor.deploy(red);
    const panel = new Panel(editor);
    await panel.open('Door');
    await panel.button('Run').click();
    const traffic = panel.root.locator('.wot-traffic');
    await traffic.locator('summary').click();
    await panel.shows(/"sign" \w+ in \d+ ms.*<img src=x/, traffic.locator('.wot-traffic-lines'));
    await panel.shows(/\*\*\* is jammed/, traffic.getByRole('list', { name: 'Last errors' }));
    assert.equal(await traffic.locator('img').count(), 0);

    await traffic.getByRole('checkbox').check();
    const [shown, asked] = [await traffic.locator('li').count(), device.requests.length];
    await until(() => device.requests.length > asked + 1);
    assert.equal(await traffic.locator('li').count(), shown);
    await traffic.getByRole('checkbox').uncheck();
    await until(async () => (await traffic.locator('li').count()) > shown);

    await page.evaluate(() => Object.defineProperty(navigator, 'clipboard', { value: undefined }));
    await panel.button('Copy a report').click();
    await panel.shows(/^Copied/);
    const report = await panel.root.getByLabel('Report').inputValue();
    assert.match(report, /^### Versions.*is jammed.*"title": "Door".*\/sign\?key=\*\*\*/s);
    assert.doesNotMatch(report + (await traffic.textContent()), /MARK3R/);
    await panel.add();
    await panel.root.locator('textarea').press('Control+V');
    assert.equal(await panel.root.locator('textarea').inputValue(), report);
    await panel.clear(red);
  });

  it("leaves an old node's fields as they are, and saves heartbeat, pause and trace", async () => {
    const { editor, page } = at;
    await editor.import([thingNode({ title: 'Old' }, { id: 'old' })]);
    const before = await editor.node('old');
    await editor.edit('old');
    await editor.done();
    assert.deepEqual(await editor.node('old'), before);
    assert.deepEqual([before.heartbeat, before.pause, before.trace], [undefined, undefined, undefined]);

    await editor.edit('old');
    await page.click('#wot-advanced > summary');
    await page.fill('#node-config-input-heartbeat', '0');
    await page.fill('#node-config-input-pause', '250');
    await page.check('#node-config-input-trace');
    await editor.done();
    const { heartbeat, pause, trace } = await editor.node('old');
    assert.deepEqual([heartbeat, pause, trace, (await editor.state('old')).valid], ['0', '250', true, true]);

    await editor.edit('old');
    await page.click('#wot-advanced > summary');
    await page.fill('#node-config-input-heartbeat', '-1');
    await editor.done();
    assert.equal((await editor.state('old')).valid, false);
  });
});
