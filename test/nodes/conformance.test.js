const assert = require('node:assert/strict');
const { ALL_BINDINGS, COMPANION_BINDINGS, needCounterPrograms, serveCounter } = require('../devices/counter');
const { useCompanion } = require('../opcua/support');
const { trustServer, useEmptyStorage } = require('../support/certificates');
const { node, useFlow } = require('../support/flow');
const { sleep, until } = require('../support/wait');

const OPCUA_LACKS = ['query', 'cancel', 'subscribe', 'history'];
/** What a protocol lacks; for coaps, what libcoap's server does. The table in docs/protocols.md says the same. */
const LACKS = {
  coaps: ['output', 'query', 'cancel', 'history'],
  mqtt: ['output', 'query', 'cancel', 'history'],
  wtp: ['history'],
  websocket: ['read', 'write', 'invoke', 'output', 'query', 'cancel', 'history'],
  webthing: ['output'],
  modbus: ['output', 'query', 'cancel', 'subscribe', 'history'],
  opcua: OPCUA_LACKS,
  opcuaEncrypted: OPCUA_LACKS,
};
const AFFORDANCE = { read: 'level', write: 'level', subscribe: 'tick', history: 'tick' };
/** Long enough for the next long poll to have left. */
const BETWEEN_CHANGES = 150;

for (const [binding, { title, pushesOnly }] of Object.entries(ALL_BINDINGS)) {
  const needsCompanion = binding in COMPANION_BINDINGS;
  describe(`conformance of ${title}${needsCompanion ? ' @slow' : ''}`, () => {
    const flow = useFlow();
    const lacks = LACKS[binding] ?? [];
    let served, counter, commands;
    if (needsCompanion) useCompanion();

    before(function () {
      needCounterPrograms(this, [binding]);
      if (needsCompanion) useEmptyStorage();
    });
    beforeEach(async () => {
      served = await serveCounter(binding, { pollingTime: 30 });
      ({ counter } = served);
      if (served.pin) trustServer(served.pin.url, Buffer.from(served.pin.certificate, 'base64'));
      commands = [];
      counter.on('command', (number) => commands.push(number));
    });
    afterEach(() => served?.stop());

    const deploy = (...nodes) =>
      flow.deploy([
        { id: 'thing', type: 'wot-thing', td: JSON.stringify(served.td), credentials: served.credentials },
        ...nodes,
      ]);
    const ask = async (id, msg) => {
      const answer = await flow.ask(id, msg);
      assert.equal(answer.error, undefined);
      return answer;
    };
    const untilReceived = async (...numbers) => {
      await until(() => commands.length >= numbers.length, 'the commands');
      assert.deepEqual(commands, numbers);
    };
    const untilFollowing = async (id) => {
      await flow.untilStatus(id, /connected|polling/);
      await sleep(BETWEEN_CHANGES);
    };
    /** A test of an operation, where the protocol has it. */
    const given = (operation, text, test) => lacks.includes(operation) || it(text, test);

    given('read', 'reads a property, and keeps the rest of the message', async () => {
      await deploy(node('read', 'limit'));
      const { payload, topic, kept, wot } = await ask('read', { kept: 'yes' });
      assert.deepEqual([payload, topic, kept], [2, 'limit', 'yes']);
      assert.deepEqual([wot.thing, wot.affordance, wot.op], [served.td.id, 'limit', 'readproperty']);
    });

    given('write', 'writes a property, once and in order', async () => {
      await deploy(node('write', 'limit'), node('read', 'limit'));
      const answers = await Promise.all([70001, 70002, 70003].map((payload) => ask('write', { payload })));
      assert.deepEqual(
        answers.map(({ payload }) => payload),
        [70001, 70002, 70003],
      );
      await untilReceived(70001, 70002, 70003);
      await until(async () => (await ask('read')).payload === 70003, 'the written value');
    });

    given('write', 'sends nothing that breaks the schema, and makes text a number', async () => {
      await deploy(node('write', 'limit'), node('invoke', 'count'));
      for (const id of ['write', 'invoke'])
        assert.equal((await flow.ask(id, { payload: -1 })).error.code, 'invalid-input');
      await ask('write', { payload: '5' });
      await untilReceived(5);
    });

    given('write', 'reads and writes several properties', async () => {
      const all = { affordanceType: 'all' };
      await deploy(node('read', '', all), node('write', ['level', 'limit'], { affordanceType: 'names' }));
      assert.deepEqual((await ask('read')).payload, { level: 1, limit: 2 });
      await ask('write', { payload: { level: 8, limit: 9 } });
      await untilReceived(8, 9);
      assert.deepEqual(counter.properties, { level: 8, limit: 9 });
    });

    it('observes a property: its current value where that can be read, then each change once', async () => {
      await deploy(node('observe', 'level'), node('observe', '', { id: 'all', affordanceType: 'all' }));
      const expected = pushesOnly ? [] : [1];
      await flow.untilSent('observe', expected.length);
      await flow.untilSent('all', expected.length * 2);
      await untilFollowing('all');
      for (const value of [11, 12, 13]) {
        await untilFollowing('observe');
        counter.set('level', value);
        await flow.untilSent('observe', expected.push(value));
      }
      await sleep(BETWEEN_CHANGES);
      const levels = flow.sent('all').flatMap(({ topic, payload }) => (topic === 'level' ? payload : []));
      assert.deepEqual([flow.payloads('observe'), levels, flow.errors()], [expected, expected, []]);
    });

    given('invoke', 'invokes an action once, and gives its output where the protocol has one', async () => {
      await deploy(node('invoke', 'count'));
      const outputs = [await ask('invoke', { payload: 41 }), await ask('invoke', { payload: 42 })];
      await untilReceived(41, 42);
      assert.deepEqual(
        outputs.map(({ payload }) => payload),
        lacks.includes('output') ? [undefined, undefined] : [1, 2],
      );
    });

    given('query', 'follows a long-running action to its end', async () => {
      await deploy(node('invoke', 'run'), node('query', 'run'));
      const ending = ask('invoke');
      const { invocation } = await until(() => counter.runs.size === 1 && flow.sent('invoke', 1)[0]);
      assert.match((await ask('query', { invocation })).payload.status, /^(pending|running)$/);
      counter.finish();
      await ending;
      assert.equal(flow.payloads('invoke', 1).at(-1).status, 'completed');
    });

    given('cancel', 'cancels a long-running action', async () => {
      await deploy(node('invoke', 'run'), node('cancel', 'run'));
      flow.inject('invoke');
      const { invocation } = await until(() => counter.runs.size === 1 && flow.sent('invoke', 1)[0]);
      await ask('cancel', { invocation });
      await until(() => flow.payloads('invoke', 1).at(-1).status === 'cancelled');
      assert.deepEqual([counter.runs.size, flow.sent('invoke'), flow.errors()], [0, [], []]);
    });

    given('subscribe', 'sends each event once, and none from before', async () => {
      counter.tick(20);
      await sleep(BETWEEN_CHANGES);
      await deploy(node('subscribe', 'tick'));
      for (const [index, number] of [21, 22, 22].entries()) {
        await untilFollowing('subscribe');
        counter.tick(number);
        await flow.untilSent('subscribe', index + 1);
      }
      await sleep(BETWEEN_CHANGES);
      assert.deepEqual([flow.payloads('subscribe'), flow.errors()], [[21, 22, 22], []]);
    });

    given('history', 'reads past events', async () => {
      counter.tick(31);
      await deploy(node('history', 'tick'));
      const past = (await ask('history')).payload.map(({ name, data }) => [name, data]);
      assert.deepEqual(past, [['tick', 31]]);
    });

    for (const verb of lacks.filter((operation) => operation !== 'output')) {
      it(`says that ${verb} is unsupported`, async () => {
        await deploy(node(verb, AFFORDANCE[verb] ?? 'count'));
        if (verb !== 'subscribe') flow.inject(verb, { payload: 1 });
        const { error } = await until(() => flow.errors(verb)[0], 'an error');
        assert.deepEqual([error.code, flow.sent(verb), commands], ['unsupported', [], []]);
      });
    }

    given('invoke', 'says that a Thing that is off is unreachable', async () => {
      await deploy(node('read', 'level'), node('invoke', 'count'));
      await served.stop();
      served = undefined;
      for (const id of ['read', 'invoke']) assert.equal((await flow.ask(id, { payload: 1 })).error.code, 'unreachable');
    });
  });
}
