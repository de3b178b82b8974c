const assert = require('node:assert/strict');
const { registerIntegration } = require('../../dist/src/api/register');
const { onIntegrationFault } = require('../../dist/src/api/registry');
const { describeWithBrokers } = require('../devices/brokers');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { sleep, until } = require('../support/wait');

const coded = (code, message) => Object.assign(new Error(message), { code });
const level = (href, members) => ({
  type: 'number',
  observable: true,
  forms: [{ href, op: ['readproperty', 'writeproperty', 'observeproperty'], ...members }],
});
const lamp = { properties: { level: level('acme://lamp.invalid:7/level') } };

describe('an integration from another package', () => {
  const flow = useFlow();
  const undo = [];
  let faults;
  beforeEach(() => {
    faults = [];
    undo.push(onIntegrationFault((text) => faults.push(text)));
  });
  afterEach(() => undo.splice(0).forEach((each) => each()));

  const register = (members) => undo[undo.push(registerIntegration({ name: 'acme', apiVersion: 1, ...members })) - 1];
  const protocolWith = (open, deliveryMode = () => 'push') => ({
    protocols: [{ name: 'acme', label: 'Acme', schemes: ['acme'], deliveryMode, open }],
  });
  /** A protocol whose device is this object. */
  function device(members = {}) {
    const state = { value: 1, listeners: new Set(), subscriptions: 0, channels: 0 };
    const open = (context) => {
      state.channels++;
      return {
        carriesValues: true,
        async request({ value }) {
          if (context.op !== 'writeproperty') return { value: state.value };
          state.value = value;
          for (const listener of state.listeners) listener.next({ value });
        },
        subscribe(_request, listener) {
          state.subscriptions++;
          state.listeners.add(listener);
          listener.opened({ probe: members.probe });
          return { close: () => void state.listeners.delete(listener) };
        },
        close: () => void state.channels--,
        ...members.channel,
      };
    };
    return Object.assign(state, { unregister: register(protocolWith(open, members.deliveryMode)) });
  }
  const errorOf = async (id, msg) => {
    const { code, message } = (await flow.ask(id, msg)).error;
    return `${code} ${message}`;
  };

  describe('with a protocol', () => {
    const nodes = [node('read', 'level'), node('write', 'level'), node('observe', 'level', { initial: false })];

    it('makes a deployed Thing work once it is registered, and lets go of it when it is unregistered', async () => {
      await flow.deploy([thingNode(lamp, { protocol: 'acme' }), ...nodes]);
      assert.match(await errorOf('read'), /^unsupported .*offered over acme/);
      const state = device();
      await until(() => state.listeners.size === 1);
      await flow.ask('write', { payload: 5 });
      assert.equal((await flow.ask('read')).payload, 5);
      assert.equal((await flow.untilSent('observe', 1)).at(-1), 5);

      state.unregister();
      await until(() => state.listeners.size === 0 && state.channels === 0);
      assert.match(await errorOf('read'), /^unsupported .*offered over acme/);
    });

    it('is not disturbed when another integration comes and goes', async () => {
      const state = device();
      await flow.deploy([thingNode(lamp), ...nodes]);
      await until(() => state.listeners.size === 1);
      const [other] = protocolWith(() => {}).protocols;
      register({ name: 'other', protocols: [{ ...other, name: 'other', schemes: ['other'] }] })();
      await flow.ask('write', { payload: 2 });
      assert.deepEqual([(await flow.untilSent('observe', 1)).at(-1), state.subscriptions], [2, 1]);
    });

    it('is polled where it does not push', async () => {
      const state = device({ deliveryMode: () => 'request' });
      await flow.deploy([thingNode(lamp), node('observe', 'level', { poll: 100 })]);
      await flow.untilSent('observe', 1);
      state.value = 2;
      assert.deepEqual([await flow.untilSent('observe', 2), state.subscriptions], [[1, 2], 0]);
    });

    it('ends each message once, with the code of its own error, whatever the request does', async () => {
      let signal;
      const behaviours = [
        [() => Promise.reject(coded('rejected', 'too bright')), /^rejected .*too bright/],
        [() => Promise.reject(coded('unauthorized', 'hunter2 is wrong')), /^unauthorized (?!.*hunter2).*is wrong/],
        [async () => ({ body: 'text' }), /^invalid-output .*no Buffer/],
        [() => Promise.reject(coded('ECONNREFUSED', 'refused')), /^unreachable .*refused/],
        [() => null.value, /^unreachable .*null/],
        [(_request, given) => new Promise(() => (signal = given)), /^timeout /],
      ];
      let request;
      device({ channel: { request: (...args) => request(...args) } });
      const credentials = { username: 'admin', password: 'hunter2' };
      await flow.deploy([thingNode(lamp, { timeout: 300, credentials }), node('read', 'level')]);
      for (const [behaviour, expected] of behaviours) {
        request = behaviour;
        assert.match(await errorOf('read'), expected);
      }
      assert.deepEqual([signal.aborted, flow.errors().length, flow.sent('read')], [true, behaviours.length, []]);
    });

    it('fails only its messages when it cannot open a channel', async () => {
      register(protocolWith(() => assert.fail('no driver')));
      await flow.deploy([thingNode(lamp), ...nodes]);
      assert.match(await errorOf('read'), /^unsupported .*the protocol Acme: no driver/);
    });

    it('is told, and ends no process, where a function that must not be async rejects', async () => {
      const subscribe = async () => assert.fail('no driver');
      const unregister = register(protocolWith(subscribe));
      await flow.deploy([thingNode(lamp), ...nodes]);
      assert.match(await errorOf('read'), /^unsupported .*open\(\) must not be async/);
      unregister();
      device({ channel: { subscribe } });
      await flow.deploy([thingNode(lamp), ...nodes]);
      await until(() =>
        flow.errors('observe').some(({ error }) => /subscribe\(\) must not be async/.test(error.message)),
      );
    });

    it('gets the login, and the bytes that the content type asks for', async () => {
      const seen = [];
      const open = ({ security, form }) => ({
        async request({ url, body }) {
          seen.push([url, String(body), security.login, form.terms['acme:bus']]);
          return { body: Buffer.from('42') };
        },
      });
      register(protocolWith(open));
      const properties = { level: level('acme://lamp.invalid/level', { 'acme:bus': 3 }) };
      const credentials = { username: 'admin', password: 'hunter2' };
      await flow.deploy([thingNode({ properties }, { credentials }), node('write', 'level'), node('read', 'level')]);
      await flow.ask('write', { payload: 7 });
      assert.deepEqual(seen, [['acme://lamp.invalid/level', '7', credentials, 3]]);
      assert.equal((await flow.ask('read')).payload, 42);
    });

    it('subscribes again after the end of a subscription, and ignores what the old one says later', async () => {
      const state = device();
      await flow.deploy([thingNode(lamp), ...nodes]);
      const [old] = await until(() => state.listeners.size === 1 && state.listeners);
      old.ended(coded('unreachable', 'the hub hung up'));
      await until(() => state.subscriptions === 2);
      old.next({ value: 99 });
      await flow.ask('write', { payload: 3 });
      await until(() => flow.payloads('observe').includes(3));
      assert.deepEqual([state.listeners.size, flow.payloads('observe').includes(99)], [1, false]);
    });

    it("is probed at the Thing's heartbeat, and subscribes again when a probe fails", async () => {
      let probes = 0;
      const state = device({ probe: async () => assert.ok(++probes !== 2, 'it has restarted') });
      await flow.deploy([thingNode(lamp, { heartbeat: 500 }), ...nodes]);
      await until(() => probes === 1);
      assert.equal(state.subscriptions, 1);
      await until(() => state.subscriptions === 2);
      assert.equal(state.listeners.size, 1);
    });
  });

  describe('with a source kind', () => {
    const source = { id: 'hub', type: 'wot-source', kind: 'acme', url: 'acme://hub.invalid' };
    const kindWith = (start, members) => ({ sourceKinds: [{ name: 'acme', label: 'Acme hub', start, ...members }] });
    const discover = { id: 'discover', type: 'wot-discover', source: 'hub' };
    const changes = () => flow.sent('discover').map(({ change, payload }) => `${change} ${payload}`);

    it('starts a deployed source once it is registered, and stops it when it is unregistered', async () => {
      await flow.deploy([{ ...source, credentials: { token: 'secret-token', password: 'other' } }, discover]);
      await until(() => /"acme" is no kind of source.*install the package/.test(flow.log));
      const calls = [];
      let context;
      const start = (given) => {
        context = given;
        calls.push([context.url, context.credentials]);
        context.found('a', td({ id: 'urn:test:hall', title: 'Hall' }));
        context.ready();
        return { stop: () => calls.push('stop') };
      };
      const unregister = register(kindWith(start, { credentials: ['token'] }));
      await flow.untilSent('discover', 1);
      unregister();
      context.found('b', td({ id: 'urn:test:late', title: 'Late' }));
      await flow.untilSent('discover', 2);
      assert.deepEqual(changes(), ['added Hall', 'removed Hall']);
      assert.deepEqual(calls, [['acme://hub.invalid', { token: 'secret-token' }], 'stop']);
    });

    it('retries with deadlines until it stops, and survives callbacks that throw', async () => {
      const codes = [];
      let timers = 0;
      register(
        kindWith((context) => {
          const list = () =>
            context
              .withDeadline(20, () => new Promise(() => {}))
              .catch((error) => {
                codes.push(error.code);
                retry.schedule();
              });
          const retry = context.retry(list);
          const tick = () => {
            context.startTimeout(20, tick);
            throw new Error(`tick ${++timers} with secret-token`);
          };
          context.startTimeout(20, tick);
          list();
          return { stop: () => assert.fail('it cannot stop') };
        }),
      );
      await flow.deploy([{ ...source, credentials: { token: 'secret-token' } }]);
      await until(() => codes.length >= 2 && timers >= 2);
      await flow.stop();
      const counts = [codes.length, timers];
      await sleep(600);
      assert.deepEqual([codes.slice(0, 2), codes.length, timers], [['timeout', 'timeout'], ...counts]);
      assert.deepEqual(
        faults.map((text) => /failed in ([\w ]+)/.exec(text)[1]),
        ['a timeout', 'stop'],
      );
      assert.match(faults[0], /tick 1 with (?!secret-token)/);
    });

    for (const [how, start] of [
      ['throws', () => assert.fail('no driver')],
      ['rejects', async () => assert.fail('no driver')],
    ]) {
      it(`shows a start that ${how} as the failure of that source`, async () => {
        register(kindWith(start));
        await flow.deploy([source]);
        await until(() => /no driver/.test(flow.log));
      });
    }
  });

  describeWithBrokers('on a broker', (Broker) => {
    let broker, peer;
    beforeEach(async () => {
      broker = await Broker.start();
      peer = await broker.client();
    });
    afterEach(async () => {
      await flow.stop();
      await broker.stop();
    });

    it('translates the messages of the forms with its term, and an exception costs only that message', async () => {
      const start = ({ value: factor, next }) => ({
        message(message) {
          assert.notEqual(String(message.payload), '13', 'an unlucky number');
          next({ ...message, payload: Buffer.from(String(message.payload * factor)) });
        },
      });
      register({ mqttTranslators: [{ term: 'acme:times', start }] });
      const href = `mqtt://127.0.0.1:${broker.port}/level`;
      const properties = { translated: level(href, { 'acme:times': 10 }), plain: level(href) };
      await peer.publishAsync('level', '1', { retain: true, qos: 1 });
      const observers = Object.keys(properties).map((name) => node('observe', name, { id: name }));
      await flow.deploy([thingNode({ properties }), ...observers]);
      await Promise.all([flow.untilSent('translated', 1), flow.untilSent('plain', 1)]);
      for (const text of ['13', '2']) await peer.publishAsync('level', text);
      assert.deepEqual(
        [await flow.untilSent('translated', 2), await flow.untilSent('plain', 3)],
        [
          [10, 20],
          [1, 13, 2],
        ],
      );
      assert.match(String(flow.errors().map(({ error }) => error.message)), /translated.*an unlucky number/);
    });

    it('lets a source ask for its Things', async () => {
      await peer.subscribeAsync('hub/list');
      peer.on('message', () =>
        peer.publish('hub/things', JSON.stringify([td({ id: 'urn:test:hall', title: 'Hall' })])),
      );
      const start = (context) => {
        const mqtt = context.connectMqtt();
        const receive = ({ payload }) => {
          for (const each of context.parseListing(payload)) context.found(each.id, each);
          context.ready();
        };
        mqtt.subscribe(`${mqtt.topic}/things`, receive, { opened: () => mqtt.publish(`${mqtt.topic}/list`, '') });
      };
      register({ sourceKinds: [{ name: 'acme', label: 'Acme hub', address: 'broker', start }] });
      const source = { id: 'broker-hub', type: 'wot-source', kind: 'acme', url: `127.0.0.1:${broker.port}/hub` };
      await flow.deploy([source, { id: 'discover', type: 'wot-discover', source: 'broker-hub' }]);
      assert.deepEqual(await flow.untilSent('discover', 1), ['Hall']);
    });
  });
});
