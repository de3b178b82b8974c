// Exchanges with real ESPHome firmware: replayed through the client, and served to real nodes.
const assert = require('node:assert/strict');
const path = require('node:path');
const { listEntities } = require('../../dist/src/integrations/esphome/listing');
const { EntityStates } = require('../../dist/src/integrations/esphome/states');
const { NativeApiClient } = require('../../dist/src/integrations/esphome/wire/client');
const { parseKey } = require('../../dist/src/integrations/esphome/wire/framing');
const { listRequest, subscribeStates } = require('../../dist/src/integrations/esphome/wire/messages');
const { needRecordings, recordings } = require('../support/corpus');
const { node, useEsphome } = require('./esphome/deploy');

const hex = (text) => Buffer.from(text, 'hex');

/** Plays the device's side: each of its chunks comes once the client has sent all that it had sent by then. */
function replay({ psk, wire, clientEphemeralPrivate }) {
  const rest = wire.map(([sender, bytes]) => ({ sender, bytes }));
  const sent = [];
  const options = { key: parseKey(psk), ephemeral: hex(clientEphemeralPrivate), hello: { major: 1, minor: 10 } };
  const openSocket = async (onData) => ({
    send(bytes) {
      sent.push(bytes.toString('hex'));
      assert.deepEqual({ sender: 'client', bytes: sent.at(-1) }, rest.shift());
      while (rest[0]?.sender === 'device') setImmediate(onData, hex(rest.shift().bytes));
    },
    close() {},
  });
  const [client, { signal }] = [new NativeApiClient(options), new AbortController()];
  return { client, signal, rest, sent, opened: client.open({ openSocket }, signal) };
}

describe('the recording of ESPHome firmware', () => {
  const t = useEsphome();
  let [wrongKey, full, withoutLogin] = [];

  before(function () {
    needRecordings(this);
    [wrongKey, full, withoutLogin] = require(path.resolve(recordings, 'esphome/host-transcript.json')).connections;
  });

  const fromDevice = () =>
    full.messages.filter(([sender]) => sender === 'device').map(([, type, bytes]) => [type, hex(bytes)]);

  it('replays byte for byte with a wrong key', async () => {
    const { opened, rest } = replay(wrongKey);
    await assert.rejects(opened, { code: 'unauthorized', message: /key is wrong/ });
    assert.deepEqual(rest, []);
  });

  it('replays byte for byte without a login', async () => {
    const { client, opened, signal, rest } = replay(withoutLogin);
    await opened;
    client.send(listRequest);
    await client.until(() => client.version !== undefined, signal);
    assert.deepEqual([client.version.name, client.version.minor, rest], ['labnode', 10, []]);
  });

  it('replays byte for byte through the listing, states, commands and a ping', async () => {
    const { client, opened, signal, rest, sent } = replay(full);
    await opened;
    const { entities } = await listEntities(client, signal);
    const [temperatures, events] = [[], []];
    const states = new EntityStates(client, entities, {
      changed: (resource) => resource === 'sensor/temperature' && temperatures.push(states.valueOf(resource, 'value')),
      emit: (...event) => events.push(event),
    });
    const command = (resource, fieldsOf) => {
      const { domain, info, model } = entities.get(resource);
      client.send(domain.command, { key: info.key, ...fieldsOf(model) });
    };
    client.send(subscribeStates);
    command('switch/relay', (model) => model.write({ on: true }));
    command('switch/relay', (model) => model.write({ on: true }));
    command('switch/relay', (model) => ({ ...model.write({ on: true }), key: 0x04030201 }));
    command('number/level', (model) => model.write({ value: 99 }));
    command('button/ring', (model) => model.actions.press.command());
    await client.ping(signal);
    await new Promise(setImmediate);
    assert.deepEqual([sent.length, rest], [12, []]);
    assert.deepEqual(temperatures, [20.6, 20.7, 20.8, 20.9, 21, 21.1, 21.2]);
    assert.deepEqual(events, [['event/bell', 'event', 'pressed']]);
    assert.deepEqual(
      [states.valueOf('switch/relay', 'on'), states.valueOf('binary_sensor/door', 'value')],
      [true, true],
    );
  });

  it('gives a TD, and its values through real nodes', async () => {
    const recorded = fromDevice();
    const after = (type) => recorded.findIndex(([own]) => own === type) + 1;
    const messages = [...recorded.slice(after(10), after(19) - 1), ...recorded.slice(after(19), after(53))];
    const firmware = { apiMinor: 10, info: recorded[after(10) - 1][1], messages };
    const thingId = 'urn:thingwire:esphome:020000000001';
    const nodes = [node('bell', 'subscribe', 'bell'), node('door', 'observe', 'door')];
    const td = await t.deploy({ firmware, psk: full.psk }, nodes, { thingId });
    assert.deepEqual([td.id, td.title, td['tw:skipped']], [thingId, 'Lab Node', undefined]);
    assert.deepEqual(Object.keys(td.actions), ['lamp_toggle', 'relay_toggle', 'open', 'close', 'ring', 'say']);
    assert.deepEqual(await t.readAll(), {
      lamp: false,
      lamp_brightness: 100,
      lamp_color: '#ffffff',
      relay: false,
      position: 100,
      state: 'open',
      temperature: 20.6,
      never: null,
      door: false,
      level: 0,
      mode: 'a',
    });

    await t.write('relay', true);
    await t.invoke('ring');
    await assert.rejects(t.write('level', 99), { code: 'invalid-input' });
    const commands = t.device.received.filter(([type]) => [33, 51, 62].includes(type));
    assert.deepEqual(commands, [
      [33, hex('0de42fa9d31001')],
      [62, hex('0d3b9adf9a')],
    ]);

    await t.flow.untilStatus('bell', 'connected');
    for (const message of recorded.slice(after(53)).filter(([type]) => type !== 8)) t.device.broadcast(...message);
    assert.deepEqual(await t.flow.untilSent('bell', 1), ['pressed']);
    assert.deepEqual(t.flow.payloads('door'), [false, true]);
    assert.equal(await t.read('temperature'), 21.2);
  });
});
