// The whole way to a value from an OPC UA server that wants a password and knows no client, with the real companion.
const assert = require('node:assert/strict');
const path = require('node:path');
const { OpcuaServer } = require('../devices/opcua-server');
const { fillPump } = require('../opcua/support');
const { thumbprintOf } = require('../support/certificates');
const { Editor, launchBrowser } = require('../support/editor');
const { NodeRed, root } = require('../support/node-red');
const { temporaryFolder } = require('../support/programs');
const { Panel } = require('./sidebar/panel');

const modules = { '@thingwire/node-red-wot-opcua': path.join(root, 'companions/opcua') };

// Each test goes on from the one before.
describe('an OPC UA server in the editor @slow', function () {
  this.timeout(180000);
  let browser, server, red, readNode;

  before(async function () {
    const guarded = { users: { operator: 'pump-password' }, allowAnonymous: false, trustsClients: false };
    browser = await launchBrowser(this);
    await Promise.all([
      OpcuaServer.start({ ...guarded, fill: fillPump }).then((started) => (server = started)),
      NodeRed.start({ version: 5, modules, flow: [] }).then((started) => (red = started)),
    ]);
  });

  after(() => Promise.all([browser?.close(), red?.stop(), server?.stop()]));

  it('is added by its address, once each side trusts the other', async () => {
    const editor = await Editor.open(browser, red);
    const panel = new Panel(editor);
    await panel.add(server.url);
    await panel.root.getByLabel(/^User/).fill('operator');
    await panel.root.getByLabel(/^Password/).fill('pump-password');
    await panel.button('Add this device').click();
    await panel.button('Show certificate').click();
    for (const fact of [thumbprintOf(server.certificate), 'urn:test:plant'])
      await panel.shows(fact, panel.certificates);
    assert.equal((await server.takeRequests()).CreateSessionRequest, undefined);
    await panel.button('Trust', panel.certificates).click();

    await panel.shows("The server does not trust this Node-RED's certificate");
    await panel.button('Certificates').click();
    await server.trustClient(await panel.downloadCertificate());
    await panel.button('Add this device').click();
    await panel.row('Pump').waitFor();

    await editor.drag(editor.entry('Pump', 'read Temperature'), { x: 300, y: 200 });
    [{ id: readNode }] = await editor.nodesOf('wot-read');
    await editor.page.evaluate(
      (id) => void RED.nodes.addLink({ source: RED.nodes.node(id), sourcePort: 0, target: RED.nodes.junction('sink') }),
      readNode,
    );
    await editor.deploy(red);
    assert.equal((await red.ask(readNode)).payload, 21.5);
    assert.deepEqual(editor.errors, []);
    await editor.close();
  });

  it('is read after a restart of Node-RED, even a read-only one', async () => {
    await red.stop();
    red = await NodeRed.start({ version: 5, modules, userDir: red.userDir, settings: { readOnly: true } });
    assert.equal((await red.ask(readNode, {}, 30000)).payload, 21.5);
    const forget = await fetch(`${red.url}/wot/certificates/forget`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ address: server.url }),
    });
    assert.match((await forget.json()).message, /readOnly/);
  });

  it('is refused with another certificate, and gets no login', async () => {
    const before = thumbprintOf(server.certificate);
    await server.stop();
    await server.resume({ folder: temporaryFolder(), trustsClients: true });
    const { error } = await red.ask(readNode, {}, 30000);
    assert.equal(error.code, 'unauthorized');
    assert.match(error.message, new RegExp(`CHANGED.*${thumbprintOf(server.certificate)}.*${before}`));
    assert.equal((await server.takeRequests()).CreateSessionRequest, undefined);
  });
});
