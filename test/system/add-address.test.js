// What the Add box makes of a bare address. Each test has a loopback address of its own, for the usual ports.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const { startEsphome } = require('../../dist/demo/home/esphome');
const { startHomeAssistant } = require('../../dist/demo/home/home-assistant');
const { startHue } = require('../../dist/demo/home/hue');
const { startShelly } = require('../../dist/demo/home/shelly');
const { startTasmota } = require('../../dist/demo/home/tasmota/tasmota');
const { startWled } = require('../../dist/demo/home/wled/wled');
const { HttpDevice } = require('../devices/http-device');
const { Mosquitto } = require('../devices/mosquitto');
const { tdOf } = require('../editor/td-server');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const RETAINED = { retain: true, qos: 1 };

describe('a bare address in the Add box', function () {
  this.timeout(120000);
  const keep = useServers();
  let [red, host, hosts] = [undefined, '', 0];

  async function identify(text, credentials) {
    const request = { method: 'POST', headers: { 'content-type': 'application/json' } };
    return (await fetch(`${red.url}/wot/identify`, { ...request, body: JSON.stringify({ text, credentials }) })).json();
  }

  const devicesAt = async (text) =>
    (await identify(text)).devices?.map(({ kind, url, isLocked }) => [kind, url, isLocked]);
  const needRoot = (context) => process.getuid?.() === 0 || context.skip();

  before(async () => (red = await NodeRed.start()));
  beforeEach(() => (host = `127.0.13.${++hosts}`));
  after(() => red?.stop());

  for (const [kind, start, port, isLocked] of [
    ['shelly', (where) => startShelly({ ...where, password: 'secret' }), 80, true],
    ['wled', startWled, 80, false],
    ['hue', startHue, 443, true],
    ['esphome', (where) => startEsphome({ ...where, psk: Buffer.alloc(32, 1).toString('base64') }), 6053, true],
    ['homeassistant', startHomeAssistant, 8123, true],
  ]) {
    it(`is recognised as ${kind} with only port ${port} open, and gets no command`, async function () {
      if (port < 1024) needRoot(this);
      let commands = 0;
      const device = await keep(start({ host, port, onCommand: () => commands++ }));
      const { url } = device.source;
      for (const text of [host, `${host}:${port}`, url, `${url}/`]) {
        assert.deepEqual(await devicesAt(text), [[kind, url, isLocked]], text);
      }
      await until(() => device.connections() === 0, 'the connections to close');
      assert.equal(commands, 0);
    });
  }

  it("is recognised from a page of the device's own web interface", async () => {
    const { source } = await keep(startHomeAssistant({ host, port: 0 }));
    assert.deepEqual(await devicesAt(`${source.url}/lovelace/0`), [['homeassistant', source.url, true]]);
  });

  it('gives both a hub and the broker beside it, although its web server hangs', async function () {
    needRoot(this);
    needProgram(this, 'mosquitto');
    const sockets = [];
    const silent = net.createServer((socket) => sockets.push(socket.on('error', () => {})));
    await once(silent.listen(80, host), 'listening');
    await keep({ stop: () => [silent.close(), sockets.forEach((socket) => socket.destroy())] });
    await keep(startHomeAssistant({ host, port: 8123 }));
    const { url } = await keep(Mosquitto.start({ host, port: 1883, users: { me: 'secret' } }));
    // The login was typed for the web server.
    const { devices, broker, problem } = await identify(`me:secret@${host}`);
    assert.deepEqual(
      [devices.map(({ kind }) => kind), broker, problem],
      [['homeassistant'], { url, isLocked: true, sources: [] }, undefined],
    );
  });

  it('gives its TD, even a slow one, in place of anything else there', async function () {
    needRoot(this);
    const td = tdOf('Lamp', undefined, {});
    const serve = (request, response) =>
      request.url === '/.well-known/wot' ? setTimeout(() => response.json(td), 700) : response.writeHead(404).end();
    await keep(HttpDevice.start(serve, { host, port: 80 }));
    await keep(startHomeAssistant({ host, port: 8123 }));
    const { things, devices } = await identify(host);
    assert.deepEqual([things.map((copy) => JSON.parse(copy.td).title), devices], [['Lamp'], undefined]);
  });

  it('tells what a broker carries, and publishes nothing', async function () {
    needProgram(this, 'mosquitto');
    const broker = await keep(Mosquitto.start({ host, port: 1883, verbose: true }));
    await keep(startTasmota({ broker: broker.url }));
    const client = await broker.client();
    const td = JSON.stringify(tdOf('Pump', broker.url, {}));
    for (const [topic, payload] of [
      ['my plant/a/pump/td', td],
      ['my plant/a/valve/td', td],
      [
        'attic/bridge/info',
        JSON.stringify({
          version: '2.14.1',
          coordinator: {},
          zigbee_herdsman: {},
          config: { mqtt: { base_topic: 'attic' } },
        }),
      ],
      ['attic/bridge/state', '{"state":"online"}'],
      [
        'attic/bridge/devices',
        '[{"ieee_address":"0x00124b0001020304","type":"Coordinator","friendly_name":"Coordinator"}]',
      ],
      ['weather/today', '{"href":"sun"}'],
    ]) {
      await client.publishAsync(topic, payload, RETAINED);
    }
    for (const text of [host, `mqtt://${host}`]) {
      const { sources } = (await identify(text)).broker;
      assert.deepEqual(sources.map(({ kind, url }) => `${kind} ${url}`).sort(), [
        `mqtt ${broker.url}/my%20plant/a/#`,
        `tasmota ${broker.url}/tasmota/discovery`,
        `zigbee2mqtt ${broker.url}/attic`,
      ]);
    }
    await until(() => broker.log.match(/Received DISCONNECT from wot/g)?.length === 2, 'both connections to end');
    assert.doesNotMatch(broker.log, /Received PUBLISH from wot/);
  });

  it('says that a broker is away, and still suggests a source for it', async () => {
    const { source, problem } = await identify(`mqtt://${host}`);
    assert.deepEqual([source.kind, problem.code], ['mqtt', 'unreachable']);
  });
});
