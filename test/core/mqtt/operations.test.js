const assert = require('node:assert/strict');
const { configureLimits } = require('../../../dist/src/limits');
const { normalise } = require('../../../dist/src/td/normalise');
const { describeWithBrokers } = require('../../devices/brokers');
const { TcpRelay } = require('../../devices/tcp-relay');
const { Channels } = require('../../support/channels');
const { until } = require('../../support/wait');

for (const version of ['5', '3.1.1']) {
  describeWithBrokers(`MQTT ${version}`, (Broker, needs) => {
    const channels = new Channels();
    let broker, relay, peer, url;

    before(function () {
      if (version === '5') needs(this, 'MQTT 5');
    });
    beforeEach(async () => {
      // With this setting Mosquitto sends a message once for each filter that it matches, as many brokers do.
      broker = await Broker.start({ verbose: true, config: ['allow_duplicate_messages true'] });
      relay = await TcpRelay.start(broker.port, { mqtt5: version === '5' ? undefined : 'refuse' });
      url = `mqtt://127.0.0.1:${relay.port}`;
      peer = await broker.client();
    });
    afterEach(async () => {
      channels.close();
      configureLimits();
      await relay.stop();
      await broker.stop();
    });

    const open = (op, terms, { mapping, ...route } = {}) =>
      channels.open(url, op, { form: { terms, mapping }, ...route });
    const observe = (filter, request) =>
      open('observeproperty', { 'mqv:filter': filter }).subscribe(request).standing();
    const subscribe = (filter, request) =>
      open('subscribeevent', { 'mqv:filter': filter }).subscribe(request).standing();
    const read = async (channel, timeout) => String((await channel.request({}, timeout)).body);
    const publish = (topic, text) => peer.publishAsync(topic, text, { qos: 1 });
    const retain = (topic, text) => peer.publishAsync(topic, text, { qos: 1, retain: true });
    const count = (packet) => broker.log.split(`Received ${packet} from thingwire`).length - 1;
    /** Resolves when all that was published so far has been delivered. */
    const settled = async () => {
      const marker = await subscribe('$marker');
      await publish('$marker', 'x');
      await marker.received(1);
      marker.close();
    };

    it('publishes to the term or the undecoded path, with QoS and retain', async () => {
      await peer.subscribeAsync('#', { qos: 2 });
      await channels.open(`${url}/My%20Lamp/on`, 'writeproperty').request({ body: Buffer.from('true') });
      const terms = { 'mqv:topic': 'lamp/set', 'mqv:qos': '2', 'mqv:retain': true };
      await channels.open(`${url}/ignored`, 'writeproperty', { form: { terms } }).request({ body: Buffer.from('5') });
      await open('invokeaction', { 'mqv:topic': 'lamp/toggle', 'mqv:qos': 1 }).request();
      await until(() => peer.received.length === 3);
      assert.deepEqual(peer.received, [
        { topic: 'My%20Lamp/on', text: 'true', qos: 0, retain: false },
        { topic: 'lamp/set', text: '5', qos: 2, retain: false },
        { topic: 'lamp/toggle', text: '', qos: 1, retain: false },
      ]);
      const late = await broker.client();
      await late.subscribeAsync('#', { qos: 2 });
      await until(() => late.received.length > 0);
      assert.deepEqual(late.received, [{ topic: 'lamp/set', text: '5', qos: 2, retain: true }]);
      assert.match(broker.log, version === '5' ? /as thingwire\w+ \(p5/ : /as thingwire\w+ \(p2/);
    });

    it("keeps order, and keeps to the broker's limit on messages under way", async () => {
      await peer.subscribeAsync('level', { qos: 0 });
      const channel = open('writeproperty', { 'mqv:topic': 'level', 'mqv:qos': 2 });
      const texts = Array.from({ length: 200 }, (_, index) => String(index));
      await Promise.all(texts.map((text) => channel.request({ body: Buffer.from(text) })));
      await until(() => peer.received.length === 200);
      assert.deepEqual(peer.texts('level'), texts);
    });

    it('never publishes to a wildcard, and never sends a malformed filter', async () => {
      const bystander = await subscribe('a');
      assert.throws(() => open('writeproperty', { 'mqv:topic': 'a/+' }), { code: 'invalid-td', message: /wildcard/ });
      const affordance = { uriVariables: new Map([['id', {}]]) };
      const channel = open('writeproperty', { 'mqv:topic': 'a/{+id}' }, { affordance });
      await assert.rejects(channel.request({ variables: { id: '#' } }), { code: 'invalid-input' });
      await assert.rejects(subscribe('a/#/b'), { message: /not an MQTT topic filter/ });
      await assert.rejects(subscribe('a', { group: 'x/y' }), { message: /not an MQTT group name/ });
      await channel.request({ variables: { id: 7 } });
      await until(() => broker.log.includes("'a/7'"));
      assert.equal(count('PUBLISH'), 1);
      assert.deepEqual(bystander.states, ['opened']);
    });

    it('reads the retained value, then the last one, and says so when there is none', async () => {
      const channel = open('readproperty', { 'mqv:filter': 'level' });
      // Aedes acknowledges a message before it passes it on.
      const passedOn = (text) => until(() => peer.texts('level').at(-1) === text);
      await peer.subscribeAsync('level');
      await retain('level', '1');
      assert.equal(await read(channel), '1');
      await Promise.all([publish('level', '2'), passedOn('2')]);
      assert.equal(await read(channel), '2');
      await Promise.all([retain('level', ''), passedOn('')]);
      await assert.rejects(read(channel, 1000), { code: 'timeout', message: /level has no retained value/ });
      assert.equal(count('SUBSCRIBE'), 1);
    });

    it('never answers a read with a value from before an outage', async () => {
      const channel = open('readproperty', { 'mqv:filter': 'level' });
      const observer = await observe('level');
      await publish('level', '1');
      assert.equal(await read(channel), '1');
      relay.dropConnections();
      await observer.failure();
      await assert.rejects(read(channel, 1000), { code: 'timeout' });
    });

    it('prompts for a value, and waits for the message that has its member', async () => {
      await peer.subscribeAsync('lamp/get');
      peer.on('message', () => publish('lamp', '{"other":1}').then(() => publish('lamp', '{"on":true}')));
      const terms = { 'mqv:filter': 'lamp', 'tw:prompt': { topic: 'lamp/get', payload: { on: '' } } };
      const channel = open('readproperty', terms, { mapping: { unwrap: ['on'] }, timeout: 200 });
      assert.equal(await read(channel), '{"on":true}');
      assert.deepEqual(peer.texts('lamp/get'), ['{"on":""}']);
      peer.removeAllListeners('message');
      assert.equal(await read(channel), '{"on":true}', 'the last value does for a Thing that sleeps');
    });

    it('gives each observer the current value once, from one subscription', async () => {
      await retain('level', '1');
      const first = await observe('level');
      await first.received(1);
      await publish('level', '2');
      await first.received(2);
      const second = await observe('level');
      assert.equal(count('SUBSCRIBE'), 1);
      await publish('level', '3');
      await settled();
      const seen = ({ notifications }) => notifications.map(({ body, stored }) => [String(body), stored]);
      assert.deepEqual(seen(first), [
        ['1', true],
        ['2', false],
        ['3', false],
      ]);
      assert.deepEqual(seen(second), [
        ['2', true],
        ['3', false],
      ]);
    });

    it('takes a retained message for a value but never for an event', async () => {
      await retain('door', 'old');
      const events = await subscribe('door');
      const observer = await observe('door');
      await retain('door', 'new');
      await settled();
      assert.deepEqual([events.values, observer.values], [['new'], ['old', 'new']]);
    });

    it('delivers once to each of overlapping filters, also as they come and go', async () => {
      await retain('a/b', 'kept');
      const [exact, any, anyAgain, rest] = [
        await observe('a/b'),
        await observe('a/+'),
        await observe('a/+'),
        await observe('a/#'),
      ];
      const step = async (text) => {
        await settled();
        await publish('a/b', text);
        await settled();
      };
      await step('1');
      rest.close();
      await step('2');
      any.close();
      anyAgain.close();
      await step('3');
      assert.deepEqual(rest.values, ['kept', '1']);
      assert.deepEqual(
        [any.values, anyAgain.values],
        [
          ['kept', '1', '2'],
          ['kept', '1', '2'],
        ],
      );
      assert.deepEqual(exact.values, ['kept', '1', '2', '3']);
    });

    it('subscribes to every filter of a list', async () => {
      const events = await subscribe(['a', 'b/+', 'b/1']);
      for (const topic of ['a', 'b/1', 'c']) await publish(topic, topic);
      await settled();
      assert.deepEqual([events.states, events.values], [['opened'], ['a', 'b/1']]);
    });

    it('splits a group with another client, while a plain subscriber still gets everything', async function () {
      needs(this, 'shared subscriptions');
      const other = await broker.client();
      await other.subscribeAsync('$share/workers/jobs');
      const [grouped, plain] = [await subscribe('jobs', { group: 'workers' }), await subscribe('jobs')];
      const texts = Array.from({ length: 20 }, (_, index) => String(index + 10));
      for (const text of texts) await publish('jobs', text);
      await until(() => grouped.values.length + other.received.length >= 20);
      await settled();
      assert.deepEqual([...grouped.values, ...other.texts('jobs')].sort(), texts);
      assert.ok(grouped.values.length > 0 && other.received.length > 0);
      assert.deepEqual(plain.values, texts);
    });

    it('names the affordance by the topic under a Thing-level wildcard', async () => {
      const thing = normalise({
        title: 'Lamp',
        properties: {
          level: {
            forms: [
              { href: `${url}/lamp/dim`, op: 'observeproperty' },
              { href: `${url}/lamp/set/level`, op: 'writeproperty' },
            ],
          },
          on: { forms: [{ href: 'http://lamp.local/on' }] },
        },
      });
      const all = await open('observeallproperties', { 'mqv:filter': 'lamp/#' }, { thing }).subscribe().standing();
      for (const topic of ['lamp/dim', 'lamp/set/level', 'lamp/on', 'lamp/state']) await publish(topic, '1');
      await settled();
      assert.deepEqual(
        all.notifications.map(({ name }) => name),
        ['level', 'on', undefined],
      );
    });

    it('passes over the values that a form ignores', async () => {
      const channel = open(
        'subscribeevent',
        { 'mqv:filter': 'b', 'tw:ignore': ['', null] },
        { mapping: { unwrap: ['action'] } },
      );
      const events = await channel.subscribe().standing();
      for (const action of ['single', '', null, undefined, 'hold']) await publish('b', JSON.stringify({ action }));
      assert.deepEqual(await events.received(2), ['{"action":"single"}', '{"action":"hold"}']);
    });

    it('follows availability: the subscription stays, and requests fail while the Thing is offline', async () => {
      const terms = { 'mqv:topic': 'lamp', 'tw:availability': { topic: 'lamp/LWT', offline: ['Offline', { up: 0 }] } };
      await retain('lamp/LWT', 'Offline');
      const observer = await open('observeproperty', terms).subscribe().standing();
      const write = () => open('writeproperty', terms).request({ body: Buffer.from('1') });
      await assert.rejects(write(), { code: 'unreachable', message: /offline, as lamp\/LWT reports/ });
      await retain('lamp/LWT', 'Online');
      await until(() => observer.states.length === 2);
      await write();
      await retain('lamp/LWT', '{ "up": 0 }');
      await until(() => observer.states.length === 3);
      assert.deepEqual([observer.states, observer.values], [['interrupted', 'opened', 'interrupted'], ['1']]);
    });

    it('counts the Thing as heard only while every availability topic says that it is online', async () => {
      const terms = { 'mqv:topic': 'lamp', 'tw:availability': [{ topic: 'hub/state' }, { topic: 'lamp/state' }] };
      const write = (route = terms) => open('writeproperty', route).request({ body: Buffer.from('1') });
      const listen = () => {
        const recorder = open('subscribeevent', terms).subscribe();
        return Object.assign(recorder, { heard: () => recorder.states.push('heard') }).standing();
      };
      await retain('hub/state', 'online');
      const early = await listen();
      assert.deepEqual([await write(), early.states], [{ unconfirmed: true }, ['opened']]);
      await retain('lamp/state', 'online');
      await until(() => early.states.length === 2);
      assert.deepEqual([await write(), early.states], [{}, ['opened', 'heard']]);
      assert.deepEqual((await listen()).states, ['opened', 'heard']);
      assert.deepEqual(await write({ 'mqv:topic': 'lamp' }), { unconfirmed: true });
    });

    it('drops an oversize message and goes on', async () => {
      configureLimits({ streamMessageSize: 1000, replySize: 1000 });
      const events = await open('subscribeevent', { 'mqv:filter': 'a', 'mqv:qos': 1 }).subscribe().standing();
      for (const size of [1001, 5_000_000, 1000]) await publish('a', 'x'.repeat(size));
      assert.deepEqual(await events.received(1), ['x'.repeat(1000)]);
      assert.equal(events.drops.length, 2);
      assert.match(events.drops[1].message, /over the limit of 1000 \(wot.limits.streamMessageSize/);
      await retain('big', 'x'.repeat(2000));
      await assert.rejects(read(open('readproperty', { 'mqv:filter': 'big' })), { code: 'invalid-output' });
    });

    it('carries 1,000 subscriptions on one connection, in few packets, and disconnects when they end', async () => {
      const all = Array.from({ length: 1000 }, (_, index) =>
        open('subscribeevent', { 'mqv:filter': `t/${index}` }).subscribe(),
      );
      await until(() => all.every(({ states }) => states.length > 0));
      await publish('t/999', 'x');
      await all[999].received(1);
      assert.equal(relay.clients.size, 1);
      assert.equal(count('SUBSCRIBE'), 125);
      channels.close();
      await until(() => relay.clients.size === 0 && count('DISCONNECT') === 1);
    });
  });
}
