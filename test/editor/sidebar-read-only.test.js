const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const bcrypt = require('bcryptjs');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { Panel } = require('./sidebar/panel');

const pathOf = (name) => JSON.stringify(require.resolve(name));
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

  it('shows certificates and downloads ours, and offers neither Trust nor Forget', async function () {
    needProgram(this, 'openssl');
    const editor = await Editor.open(browser, red, { user: READER });
    const panel = new Panel(editor);
    await red.evaluate(`(RED, require) => {
      const { X509Certificate } = require('node:crypto');
      const { selfSignedCertificate, trustServer } = require(${pathOf('../support/certificates')});
      const { checkCertificate } = require(${pathOf('../../dist/src/security/certificates/trust')});
      const der = () => new X509Certificate(selfSignedCertificate().cert).raw;
      require(${pathOf('../devices/acme-safe')}).registerSafe();
      trustServer('safe://127.0.0.1:1', der());
      require('node:assert').throws(() => checkCertificate('safe://127.0.0.1:2', der(), true));
    }`);
    await panel.showList();
    await panel.button('Certificates').click();
    const dialog = panel.certificates;
    await panel.button('Show certificate', dialog).click();
    await panel.shows('This server announced itself', dialog);
    await dialog.locator('summary').click();
    await panel.shows('Trusted on', dialog);
    assert.equal(await panel.button('(Trust|Forget)', dialog).count(), 0);
    assert.equal(new X509Certificate(await panel.downloadCertificate()).subject, 'CN=Node-RED');
    assert.deepEqual(editor.errors, []);
  });
});
