const assert = require('node:assert/strict');
const { Backlog, backlogTimes } = require('../../../dist/src/bindings/mqtt/backlog');
const { PersistentConnection } = require('../../../dist/src/bindings/mqtt/persistent-connection');
const { systemNetwork } = require('../../../dist/src/net/network');
const { Mosquitto } = require('../../devices/mosquitto');
const { PickyBroker } = require('../../devices/picky-broker');
const { Channels } = require('../../support/channels');
const { needProgram } = require('../../support/programs');
const { sleep, until } = require('../../support/wait');

const range = (length) => Array.from({ length }, (_, index) => String(index));

for (const version of [5, 4]) {
  describe(`a kept MQTT session, at protocol level ${version}`, () => {
    const channels = new Channels();
    const usualTimes = { ...backlogTimes };
    const network = { ...systemNetwork, mqtt: { clientId: 'home', keepSession: true } };
    let broker, picky, peer, standing;

    before(function () {
      needProgram(this, 'mosquitto');
    });
    beforeEach(async () => {
      broker = await Mosquitto.start({ verbose: true, config: ['max_queued_messages 100'] });
      picky = await PickyBroker.start(broker, { version });
      peer = await broker.client();
    });
    afterEach(async () => {
      channels.close();
      standing?.close();
      Object.assign(backlogTimes, usualTimes);
      await picky.stop();
      await broker.stop();
    });

    const open = (op, terms, route) => channels.open(picky.url, op, { form: { terms }, network, ...route });
    const subscribe = (filter, request, route) =>
      open('subscribeevent', { 'mqv:filter': filter }, route).subscribe(request).standing();
    const publish = async (topic, texts) => {
      for (const text of texts) await peer.publishAsync(topic, text, { qos: 1 });
    };
    const disconnect = async () => {
      channels.close();
      await until(() => picky.connections === 0);
    };

    it('leaves with the broker what nobody took, through a connection that only writes', async () => {
      await subscribe('door');
      await disconnect();
      await publish('door', range(50));
      await open('writeproperty', { 'mqv:topic': 'lamp' }).request({ body: Buffer.from('1') });
      await disconnect();
      assert.deepEqual(await (await subscribe('door')).received(50), range(50));
    });

    it('serves subscribers of one topic that return at different times, once each', async () => {
      const named = (name) => subscribe('button', {}, { affordance: { name, uriVariables: new Map() } });
      await Promise.all([named('single'), named('double')]);
      await disconnect();
      await publish('button', range(3));
      const first = await named('single');
      await first.received(3);
      first.close();
      const [again, second] = [await named('single'), await named('double')];
      await publish('button', ['3']);
      assert.deepEqual([await again.received(1), await second.received(4)], [['3'], range(4)]);
    });

    it('acknowledges in order, and at its close all that was taken', async () => {
      await Promise.all([subscribe('a'), subscribe('b')]);
      await disconnect();
      const acknowledged = () => broker.log.match(/(?<=Received PUBACK from home \(Mid: )\d+/g) ?? [];
      for (const topic of 'abab') await publish(topic, [topic]);
      await (await subscribe('b')).received(2);
      await (await subscribe('a')).received(2);
      await until(() => acknowledged().length === 4);
      assert.deepEqual(acknowledged(), ['1', '2', '3', '4']);
      await disconnect();
      for (const topic of 'ab') await publish(topic, ['second']);
      await (await subscribe('b')).received(1);
      await disconnect();
      const [a, b] = await Promise.all([subscribe('a'), subscribe('b')]);
      await publish('b', ['third']);
      assert.deepEqual([await a.received(1), await b.received(1)], [['second'], ['third']]);
    });

    it('does not repeat a message whose acknowledgement was lost', async () => {
      const events = await subscribe('door');
      picky.isDeaf = true;
      await publish('door', ['open']);
      await events.received(1);
      picky.dropConnections();
      await events.failure();
      picky.isDeaf = false;
      const again = await subscribe('door');
      await publish('door', ['open', 'end']);
      await until(() => again.values.includes('end'));
      assert.match(broker.log, /Sending PUBLISH to home \(d1/);
      assert.deepEqual(again.values, ['open', 'end']);
    });

    it('gets past the messages of a filter that nobody wants, and then ends its subscription @slow', async () => {
      Object.assign(backlogTimes, { cleanUp: 50, blocking: 100, grace: 1500 });
      await Promise.all([subscribe('old/+/state'), subscribe('door')]);
      await disconnect();
      await publish('old/1/state', range(90));
      await publish('door', ['open']);
      const events = await subscribe('door');
      await events.received(1);
      assert.doesNotMatch(broker.log, /UNSUBSCRIBE/);
      await until(async () => {
        await Promise.all([publish('old/1/state', ['x']), sleep(50)]);
        return broker.log.includes('home old/+/state\n');
      });
      await publish('door', ['shut']);
      assert.deepEqual(await events.received(2), ['open', 'shut']);
    });

    it("ends on the retained value where the broker's queue overflowed, and never reads one from the queue", async () => {
      const terms = { 'mqv:filter': 'level', 'mqv:qos': 1 };
      await open('observeproperty', terms).subscribe().standing();
      await disconnect();
      await publish('level', range(150));
      await peer.publishAsync('level', 'latest', { qos: 1, retain: true });
      const observer = open('observeproperty', terms).subscribe();
      assert.equal(String((await open('readproperty', terms).request()).body), 'latest');
      await until(() => observer.values.includes('latest'));
      assert.deepEqual(observer.values, [...range(100), 'latest']);
    });

    it('gives a will, a group and another login ids of their own, and keeps no command for a hosted Thing', async () => {
      const commands = [];
      const host = async () => {
        const options = { url: picky.url, security: { identity: '' }, network, will: { topic: 'w', payload: '' } };
        standing = new PersistentConnection(options, { connected() {}, failed() {} });
        const receive = ({ payload }) => commands.push(String(payload));
        await new Promise((opened) => standing.subscribe('unlock', receive, { qos: 1, opened }));
      };
      const ann = { security: { identity: 'ann', login: { username: 'ann', password: 'a' } } };
      const start = async () => {
        const all = [host(), subscribe('door'), subscribe('door', { group: 'g' }), subscribe('door', {}, ann)];
        return (await Promise.all(all)).slice(1);
      };
      await start();
      standing.close();
      await disconnect();
      await publish('door', ['open']);
      await publish('unlock', ['late']);
      for (const events of await start()) assert.deepEqual(await events.received(1), ['open']);
      await publish('unlock', ['now']);
      await until(() => commands.length > 0);
      assert.deepEqual(commands, ['now']);
      const ids = [...broker.log.matchAll(/ as (home\w*) \(p\d, c(\d)/g)].map(([, id, clean]) => `${id} ${clean}`);
      assert.deepEqual([ids.length, new Set(ids).size, ids.includes('home 0')], [8, 4, true]);
    });

    it('names the client id when another client takes it', async () => {
      const events = await subscribe('door');
      await broker.client({ clientId: 'home' });
      assert.match((await events.failure()).message, /another client uses the client id home/);
    });
  });
}

describe('the backlog of a kept MQTT session', () => {
  it('holds 16 MiB, and tells a subscriber that comes too late for the rest', () => {
    const backlog = new Backlog();
    backlog.connected(true, () => false);
    let acknowledged = 0;
    for (const topic of range(40)) {
      backlog.add({ message: { topic, payload: Buffer.alloc(1024 * 1024), stored: false } }, () => acknowledged++);
    }
    assert.equal(acknowledged, 25);
    const [topics, errors] = [[], []];
    backlog.replay(
      'late',
      ({ message }) => topics.push(message.topic),
      ({ code }) => errors.push(code),
    );
    backlog.disconnected();
    assert.deepEqual([topics, errors, acknowledged], [range(40).slice(25), ['overloaded'], 40]);
  });
});
