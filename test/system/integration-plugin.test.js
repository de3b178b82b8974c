const assert = require('node:assert/strict');
const fs = require('node:fs');
const example = require('../support/integration-package');
const { NodeRed, node22, root } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { lacking } = require('../support/programs');
const { node, thingNode } = require('../support/things');
const { ask } = require('../support/versions');
const { until } = require('../support/wait');

const { NAME, THING_ID } = example;

const get = async (red, path) => (await fetch(`${red.url}/wot/${path}`)).json();
const namesIn = async (red, list) => (await get(red, 'integrations'))[list].map(({ name }) => name);
const sourceOf = async (red, id) => (await get(red, 'status')).sources.find((source) => source.id === id);
const linesOf = (red, pattern) => red.log.split('\n').filter((line) => pattern.test(line));

/** `found` is a Thing from the source. `thing` has a TD of its own, and insists on the protocol. */
const flowFor = (url) => [
  { id: 'source', type: 'wot-source', kind: 'jsonline', url },
  { id: 'found', type: 'wot-thing', thingId: THING_ID, source: 'source', timeout: 2000 },
  thingNode(
    { properties: { target: { type: 'number', forms: [{ href: `${url}/target` }] } } },
    { protocol: 'jsonline' },
  ),
  node('read', 'temperature', { thing: 'found' }),
  node('write', 'temperature', { id: 'refused', thing: 'found' }),
  node('write', 'target'),
  node('observe', 'target', { poll: 100 }),
];

for (const version of [4, 5]) {
  const needNodeRed = (context) => version === 5 && !fs.existsSync(node22) && lacking(context, 'install test/node-22');

  describe(`integrations from other packages, on Node-RED ${version}${version === 5 ? ' @slow' : ''}`, function () {
    this.timeout(120000);
    let device, red;

    before(async function () {
      needNodeRed(this);
      device = await example.startDevice();
      const kind = (name) => `{ name: '${name}', label: 'Kind', start() { throw new Error('no licence'); } }`;
      const plugins = {
        empty: 'undefined',
        future: "{ name: 'future', apiVersion: 99 }",
        half: `{ name: 'half', apiVersion: 1, sourceKinds: [${kind('half')}], protocols: [{ name: 'half' }] }`,
        taken: `{ name: 'taken', apiVersion: 1, sourceKinds: [${kind('directory')}] }`,
        throwing: `{ name: 'throwing', apiVersion: 1, sourceKinds: [${kind('throwing')}] }`,
      };
      const folders = Object.entries(plugins).map(([name, code]) => [name, example.writePlugin(name, code)]);
      // The example loads before the pack, and the others after it.
      red = await NodeRed.start({
        version,
        pack: false,
        modules: { [NAME]: example.writeExample() },
        settings: {
          nodesDir: [root, ...folders.map(([, folder]) => folder)],
          wot: { sources: [{ kind: 'throwing', url: 'device' }] },
        },
      });
    });
    after(() => Promise.all([red?.stop(), device?.stop()]));

    it("serves the manual's protocol and source", async () => {
      await red.deploy(flowFor(device.url));
      assert.equal((await red.ask('read')).payload, 21.5);
      await red.untilSent('observe', 1);
      await red.ask('write', { payload: 18 });
      assert.deepEqual(await red.untilSent('observe', 2), [20, 18]);
      const { error } = await red.ask('refused', { payload: 1 });
      assert.equal(error.code, 'rejected');
      assert.match(error.message, /temperature cannot be set/);
    });

    it('lists for the editor what loaded before and after the pack', async () => {
      const { protocols, sourceKinds } = await get(red, 'integrations');
      assert.deepEqual(protocols.at(-1), { name: 'jsonline', label: 'JSON lines' });
      assert.deepEqual(sourceKinds.slice(-2), [
        {
          name: 'jsonline',
          label: 'JSON lines device',
          shortLabel: 'JSON lines',
          address: 'url',
          example: 'jsonline://192.168.1.20:7070',
          hint: 'The address of one device.',
          credentials: [],
          isDirect: false,
          usesProxy: false,
        },
        {
          name: 'throwing',
          label: 'Kind',
          shortLabel: 'Kind',
          address: 'url',
          credentials: [],
          isDirect: false,
          usesProxy: false,
        },
      ]);
    });

    it('suggests the kind for an address that it matches', async () => {
      const { source } = await ask(red, 'identify', { text: device.url });
      assert.deepEqual(source, { kind: 'jsonline', url: device.url, isGuess: true });
    });

    it('refuses a faulty plugin whole, and logs its package and the cause once', async () => {
      const lines = linesOf(red, /\[error\] \[wot\] Cannot use/);
      assert.equal(lines.length, 4, red.log);
      assert.match(lines[0], /plugin of empty: .*must be an object/);
      assert.match(lines[1], /plugin of future: .*apiVersion 99.*update/);
      assert.match(lines[2], /plugin of half: .*protocols\[0\]\.label/);
      assert.match(lines[3], /plugin of taken: .*"directory" is taken/);
      assert.equal((await namesIn(red, 'sourceKinds')).includes('half'), false);
    });

    it('starts a source of settings.js whose plugin loads later, and reports what it throws', async () => {
      assert.equal((await sourceOf(red, 'settings:0')).problem.message, 'no licence');
      await until(() => linesOf(red, /in settings\.js/).length > 0, 'the warning');
      assert.deepEqual(
        linesOf(red, /in settings\.js/).map((line) => line.split(': ').at(-1)),
        ['no licence'],
      );
    });
  });

  describe(`a package that is installed while flows run, on Node-RED ${version} @slow`, function () {
    this.timeout(180000);
    let device, red;

    before(function () {
      needNodeRed(this);
    });
    after(() => Promise.all([red?.stop(), device?.stop()]));

    it('starts the nodes that waited for it, stops them when it is removed, and can be installed again', async () => {
      const port = await freePort();
      const tarball = await example.pack(example.writeExample());
      red = await example.startForInstalls({ version, flow: flowFor(`jsonline://127.0.0.1:${port}`) });
      const expectMissing = async () => {
        assert.match((await sourceOf(red, 'source')).problem.message, /"jsonline".*install the package/);
        const { error } = await red.ask('write', { payload: 5 });
        assert.equal(error.code, 'unsupported');
        assert.match(error.message, /jsonline.*install/);
        assert.deepEqual(await get(red, 'things'), []);
        assert.equal((await namesIn(red, 'protocols')).includes('jsonline'), false);
      };
      const expectWorking = async (target) => {
        await until(async () => (await get(red, 'things')).length === 1, 'the Thing to be found');
        assert.equal((await red.ask('read')).payload, 21.5);
        assert.equal((await red.ask('write', { payload: target })).error, undefined);
        await until(() => red.payloads('observe').at(-1) === target, 'the new value to be observed');
      };
      await expectMissing();

      await example.install(red, tarball);
      await until(async () => (await sourceOf(red, 'source')).problem.code === 'unreachable', 'the source to try');
      device = await example.startDevice(port);
      await expectWorking(18);

      await example.uninstall(red);
      await expectMissing();

      await example.install(red, tarball);
      await expectWorking(19);
      assert.deepEqual(
        linesOf(red, /the integration of/).map((line) => line.split('[wot] ')[1]),
        ['Added', 'Removed', 'Added'].map((verb) => `${verb} the integration of ${NAME}`),
      );
    });

    it('takes a refused plugin once its name is free, and starts its source with the chosen broker node', async () => {
      await red.deploy([
        { id: 'broker', type: 'mqtt-broker', broker: '127.0.0.1', port: 9, autoConnect: false },
        { id: 'source', type: 'wot-source', kind: 'late', url: 'home', brokerNode: 'broker' },
      ]);
      const start = '(context) => context.failed(new Error(`started on ${context.url}`))';
      const kind = `{ name: 'late', label: 'Late', address: 'broker', start: ${start} }`;
      const rival = example.writePlugin('rival', `{ name: 'jsonline', apiVersion: 1, sourceKinds: [${kind}] }`);
      await example.install(red, await example.pack(rival));
      await until(() => /plugin of rival: .*"jsonline" is taken/.test(red.log), 'the refusal');
      await example.uninstall(red);
      assert.equal((await sourceOf(red, 'source')).problem.message, 'started on mqtt://127.0.0.1:9/home');
    });
  });
}
