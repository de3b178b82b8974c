// The rate limits of a Hue bridge. The simulated one answers 429 to a fourth request at once.
const assert = require('node:assert/strict');
const { simulatedDevice } = require('../../dist/demo/home/hue/default-resources');
const { sleep, until } = require('../support/wait');
const { codeOf, idOf, node, thing, useBridge } = require('./hue-support');

describe("a Hue bridge's limits", function () {
  this.timeout(30000);
  const t = useBridge();
  const { flow } = t;
  const targets = () => t.puts().map(({ path, status }) => [Number(path.slice(-12)), status]);
  const writer = (name, number, fields) => [
    thing(`${name}-thing`, idOf(number), fields),
    node(name, 'write', `${name}-thing`, 'on'),
  ];

  it('let 30 lights be read and switched off at once @slow', async () => {
    const numbers = Array.from({ length: 30 }, (_, index) => 1000 + 100 * index);
    const lights = numbers.map((number) =>
      simulatedDevice(number, 'Spot', 'Lamp', [{ type: 'light', on: { on: true } }]),
    );
    await t.start({ resources: lights.flat(), latency: 20 });
    const nodes = numbers.flatMap((number) => [
      ...writer(`w${number}`, number),
      node(`r${number}`, 'read', `w${number}-thing`, 'on'),
    ]);
    // A second source, whose TLS setting gives it connections of its own, lists meanwhile.
    const tls = { id: 'tls', type: 'tls-config', cert: '', key: '', ca: '', verifyservercert: false };
    await t.deploy([...nodes, tls, t.source({ id: 'other', tls: 'tls' })]);
    const askAll = (prefix, msg) => Promise.all(numbers.map((number) => flow.ask(`${prefix}${number}`, msg)));
    const readAll = async () => new Set((await askAll('r')).map(({ error, payload }) => error ?? payload));
    assert.deepEqual(await readAll(), new Set([true]));
    await Promise.all([askAll('w', { payload: false }), readAll()]);
    assert.deepEqual(flow.errors(), []);
    assert.deepEqual(
      targets(),
      numbers.map((number) => [number + 1, 200]),
    );
    assert.ok(t.puts().at(-1).at - t.puts()[0].at > 2500);
    assert.deepEqual(new Set(t.bridge.requests.map(({ status }) => status)), new Set([200]));
  });

  it('wait out a 429, and keep the order of commands', async () => {
    await t.start();
    await t.deploy([...writer('lamp', 200), ...writer('plug', 300)]);
    await Promise.all(['lamp', 'plug'].map((id) => flow.ask(id, { payload: true })));
    t.bridge.refuseCommands(1);
    await Promise.all(['lamp', 'plug'].map((id) => flow.ask(id, { payload: false })));
    assert.deepEqual(targets().slice(2), [
      [201, 429],
      [201, 200],
      [301, 200],
    ]);
    assert.deepEqual([flow.errors(), t.bridge.switches()], [[], [false, false]]);
  });

  it('send no command after its timeout @slow', async () => {
    await t.start();
    await t.deploy([...writer('lamp', 200, { timeout: 1500 }), ...writer('plug', 300, { timeout: 300 })]);
    await flow.ask('lamp', { payload: true });
    t.bridge.refuseCommands(Infinity);
    const answers = await Promise.all(['lamp', 'plug'].map((id) => flow.ask(id, { payload: false })));
    assert.deepEqual(answers.map(codeOf), ['timeout', 'timeout']);
    t.bridge.refuseCommands(0);
    await sleep(2200);
    assert.deepEqual(t.bridge.switches(), [true, true]);
    assert.ifError((await flow.ask('lamp', { payload: false })).error);
  });

  it('let a light pass a waiting room only where both set the same @slow', async () => {
    await t.start();
    const writers = { room: 600, home: 700, lamp: 200, plug: 300 };
    await t.deploy(Object.entries(writers).flatMap(([name, number]) => writer(name, number)));
    // The home is described last, so after this no message waits for its TD.
    await flow.ask('home', { payload: true });
    for (const id of Object.keys(writers)) flow.inject(id, { payload: id === 'plug' });
    await until(() => t.puts().length === 5, 'all commands');
    assert.deepEqual(
      targets()
        .map(([number]) => number)
        .slice(3),
      [701, 301],
    );
    assert.deepEqual(t.bridge.switches(), [false, true]);
  });
});
