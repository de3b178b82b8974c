// Each companion is installed from its tarball as Manage palette does it, beside the installed pack, while flows run.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { OpcuaServer } = require('../devices/opcua-server');
const { needPymodbus, startSerialPymodbus } = require('../devices/pymodbus');
const { fillPump, pumpHref } = require('../opcua/support');
const { install } = require('../support/integration-package');
const { NodeRed, node22 } = require('../support/node-red');
const { lacking, needProgram, temporaryFolder } = require('../support/programs');
const { node, thingNode } = require('../support/things');
const { until } = require('../support/wait');

const INSTALLS = process.env.THINGWIRE_INSTALLS;
const tarballOf = (name) =>
  path.join(
    INSTALLS,
    fs.readdirSync(INSTALLS).find((file) => file.includes(`-wot-${name}-`)),
  );

describe('the companions @slow', function () {
  this.timeout(240_000);
  let meter, machine;

  before(async function () {
    if (!INSTALLS) lacking(this, 'set THINGWIRE_INSTALLS and run scripts/install-for-tests.mjs');
    needPymodbus(this);
    needProgram(this, 'socat');
    [meter, machine] = await Promise.all([
      startSerialPymodbus(),
      OpcuaServer.start({ fill: fillPump, users: { operator: 'pump-secret-1' } }),
    ]);
  });
  after(() => Promise.all([meter?.stop(), machine?.stop()]));

  for (const [version, nodePath, library] of [
    [4, process.execPath, '2.182.2'],
    [5, node22, '2.187.26'],
  ]) {
    describe(`on Node-RED ${version}`, () => {
      let red;
      const userDir = temporaryFolder();
      const post = (route, body) =>
        fetch(`${red.url}/wot/${route}`, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify(body),
        });

      before(async () => {
        fs.cpSync(path.join(INSTALLS, 'tarball'), userDir, { recursive: true, verbatimSymlinks: true });
        const PATH = path.dirname(nodePath) + path.delimiter + process.env.PATH;
        const env = { npm_config_offline: 'true', npm_config_cache: path.join(INSTALLS, 'cache'), PATH };
        const register = { type: 'integer', forms: [{ href: '20', 'modv:entity': 'InputRegister' }] };
        const pump = {
          id: 'urn:test:pump',
          base: machine.url,
          properties: { total: { forms: [{ href: pumpHref('Total') }] } },
        };
        red = await NodeRed.start({
          ...{ version, userDir, env, pack: false },
          flow: [
            thingNode({ base: `${meter.url}/2`, properties: { register } }),
            node('observe', 'register', { initial: true }),
            thingNode(pump, { id: 'pump', credentials: { username: 'operator', password: 'pump-secret-1' } }),
            node('read', 'total', { thing: 'pump' }),
            { id: 'source', type: 'wot-source', kind: 'opcua', url: machine.url },
            { id: 'found', type: 'wot-discover', source: 'source' },
            node('read', '', { id: 'all', thing: '', affordanceType: 'all' }),
            node('write', '', { thing: '', affordanceType: 'all' }),
          ],
        });
      });
      after(() => red?.stop());

      it('the serial one reads a pty, with no restart and no deploy', async () => {
        await red.untilStatus('observe', /./);
        assert.deepEqual(red.payloads('observe'), []);
        await install(red, tarballOf('serial'));
        assert.deepEqual(await red.untilSent('observe', 1), [2020]);
      });

      it(`the OPC UA one browses, writes and encrypts on node-opcua-client ${library}, with no restart and no deploy`, async () => {
        assert.match((await red.ask('read')).error.message, /install @thingwire\/node-red-wot-opcua/);
        await install(red, tarballOf('opcua'));
        const installed = JSON.parse(
          fs.readFileSync(path.join(userDir, 'node_modules/node-opcua-client/package.json')),
        );
        assert.equal(installed.version, library);
        const { thing } = await until(() => red.sent('found')[0], 'a Thing', 60_000);
        const payload = { Gear: version, Span: { Low: 0, High: version }, Steps: [version] };
        assert.equal((await red.ask('write', { thing, payload })).error?.message, undefined);
        const { Gear, Span, Steps } = (await red.ask('all', { thing })).payload;
        assert.deepEqual({ Gear, Span, Steps }, payload);

        const [sha256] = /\b[\da-f]{64}\b/.exec((await red.ask('read')).error.message);
        assert.equal((await post('certificates/trust', { address: `127.0.0.1:${machine.port}`, sha256 })).status, 200);
        assert.equal((await red.ask('read')).payload, '18446744073709551614');
        assert.doesNotMatch(red.log, /NODE-OPCUA|Warning/);
      });
    });
  }
});
