const assert = require('node:assert/strict');
const bcrypt = require('bcryptjs');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { Panel } = require('./sidebar/panel');

const READER = { username: 'reader', password: 'reader-password' };

describe('the Things sidebar of a read-only user', function () {
  this.timeout(180000);
  let browser, demo, red;

  before(async function () {
    browser = await launchBrowser(this);
    demo = await startDemoThings({ port: 0, announce: false });
    const users = [{ username: READER.username, password: bcrypt.hashSync(READER.password, 4), permissions: 'read' }];
    const wot = { sources: [{ kind: 'url', url: demo.urls.lamp }] };
    red = await NodeRed.start({ version: 5, settings: { adminAuth: { type: 'credentials', users }, wot } });
  });

  after(() => Promise.all([browser?.close(), red?.stop(), demo?.stop()]));

  it('shows live values, and offers nothing that would be refused', async () => {
    const editor = await Editor.open(browser, red, { user: READER });
    const panel = new Panel(editor);
    await panel.showList();
    assert.ok(await panel.row('Demo Lamp').getByRole('switch').isDisabled());
    assert.equal(await panel.button('(Add|Check.*)').count(), 0);
    await panel.open('Demo Lamp');
    await panel.value('Brightness', '60 %');
    await panel.root.getByText('Description', { exact: true }).waitFor();
    assert.equal(await panel.button('(Try|Run|Edit|Create.*)').count(), 0);
    assert.deepEqual(editor.errors, []);
  });
});
