const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { checkDocument } = require('../../dist/src/td/check/check');
const { call, listen } = require('../core/host/hosted');
const { root } = require('../support/node-red');
const { accepts, freePort } = require('../support/ports');
const { startProcess, temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');

describe('the demo Things', () => {
  let demo, urls;
  before(async () => ({ urls } = demo = await startDemoThings({ port: 0, tick: 10 })));
  after(() => demo.stop());

  it('have TDs in which the checker finds nothing, and a directory with the printer', async () => {
    for (const url of Object.values(urls)) assert.deepEqual(checkDocument((await call('GET', url)).body), []);
    assert.deepEqual(
      (await call('GET', `${demo.url}/things`)).body.map(({ title }) => title),
      ['Demo Printer'],
    );
  });

  it('include a lamp that overheats and toggles', async () => {
    const events = await listen(`${urls.lamp}/events`);
    await call('PUT', `${urls.lamp}/properties/brightness`, { json: 100 });
    assert.deepEqual((await events.take(1))[0], ['overheated', 85]);
    assert.equal((await call('POST', `${urls.lamp}/actions/toggle`)).body, false);
  });

  it('include a thermostat that reaches its target', async () => {
    await call('PUT', `${urls.thermostat}/properties`, { json: { mode: 'cool', target: 15 } });
    await until(async () => (await call('GET', `${urls.thermostat}/properties/temperature`)).body <= 15.1);
  });

  it('include a printer that prints in turn, and drops a cancelled job', async () => {
    const events = await listen(`${urls.printer}/events`);
    const print = async (json) => (await call('POST', `${urls.printer}/actions/print`, { json })).body.href;
    const jobs = [];
    for (let i = 0; i < 20; i++) jobs.unshift(await print({ pages: 100 }));
    const short = await print({ pages: 2, document: 'Letter' });
    for (const job of jobs) await call('DELETE', job);
    await until(() => events.events.some(({ data }) => data.includes('Letter')));
    assert.deepEqual((await call('GET', short)).body.output, { document: 'Letter', pages: 2 });
    assert.equal((await call('GET', jobs[0])).body.status, 'cancelled');
  });
});

describe('npm start', function () {
  this.timeout(180000);
  let port, thingsPort, meterPort, userDir, child;
  beforeEach(async () => {
    [port, thingsPort, meterPort] = await Promise.all([freePort(), freePort(), freePort()]);
    userDir = temporaryFolder();
  });
  afterEach(() => child.stop('SIGINT'));
  const start = (...more) => {
    const args = [
      '--port',
      port,
      '--things-port',
      thingsPort,
      '--meter-port',
      meterPort,
      '--user-dir',
      userDir,
      ...more,
    ];
    child = startProcess(process.execPath, [path.join(root, 'dist/demo/start.js'), ...args]);
  };
  const running = () => until(() => child.log.includes(`Open http://127.0.0.1:${port}/`), 'the URL', 90000);

  it('finds the demo Things, keeps a changed flow, and ends everything at Ctrl-C', async () => {
    start();
    await running();
    const found = async () => (await call('GET', `http://127.0.0.1:${port}/wot/things`)).body;
    await until(async () => (await found()).length === 6, 'the Things that are not locked', 60000);
    const nameOf = ({ id, title }) => /^urn:thingwire:(shelly|wled|tasmota):/.exec(id)?.[1] ?? title;
    assert.deepEqual(Object.fromEntries((await found()).map((thing) => [nameOf(thing), thing.sources.join()])), {
      ...{ 'Demo Lamp': 'mdns', 'Demo Thermostat': 'mdns', 'Demo Printer': 'settings:0' },
      ...{ shelly: 'mdns', wled: 'mdns', tasmota: 'settings:1' },
    });
    const listening = () => Promise.all([port, thingsPort, meterPort].map((each) => accepts(each)));
    assert.deepEqual(await listening(), [true, true, true]);
    await child.stop('SIGINT');
    assert.deepEqual([child.exitCode, await listening()], [0, [false, false, false]]);
    assert.doesNotMatch(child.log, /\[error\]|missing types/);

    const mine = JSON.stringify([{ id: 'mine', type: 'tab', label: 'Mine' }]);
    fs.writeFileSync(path.join(userDir, 'flows.json'), mine);
    start();
    await running();
    assert.equal(fs.readFileSync(path.join(userDir, 'flows.json'), 'utf8'), mine);
  });

  it('says what to do about a port that is taken, and about an unknown flag', async () => {
    const holder = net.createServer().listen(port, '127.0.0.1');
    await once(holder, 'listening');
    start();
    await once(child, 'close').finally(() => holder.close());
    assert.equal(child.exitCode, 1);
    assert.match(child.log, new RegExp(`^Port ${port} is taken.*npm start -- --port`));
    start('--nework');
    await once(child, 'close');
    assert.match(child.log, /Unknown option '--nework'[^]*--network/);
  });
});
