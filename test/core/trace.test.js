const assert = require('node:assert/strict');
const { encode } = require('../../dist/src/libraries/cborg');
const { Tracer } = require('../../dist/nodes/runtime/trace/tracer');
const { openChannel } = require('../../dist/src/bindings/traced-channel');
const { WotError } = require('../../dist/src/errors');
const { Redactor } = require('../../dist/src/security/redactor');
const { normalise } = require('../../dist/src/td/normalise');
const { td } = require('../support/things');

const SECRET = 'sésame/ouvre-toi&42';
const forms = [{ href: 'http://127.0.0.1/x' }];
const password = { type: 'string', format: 'password' };
const thing = normalise(
  td({
    properties: {
      level: { type: 'integer', forms },
      wifi: { ...password, writeOnly: true, forms },
      account: { type: 'object', properties: { user: { type: 'string' }, word: password }, forms },
    },
  }),
  {},
);

function tracing(isOn = true) {
  const log = [];
  const tracer = new Tracer(isOn ? (line) => log.push(line) : undefined);
  const redactor = new Redactor([SECRET]);
  tracer.subject = { label: 'Lamp', thing, addresses: [], redact: (text) => redactor.redact(text) };
  return { tracer, log };
}

function shown(payload, affordance) {
  const { tracer } = tracing();
  tracer.log('reply', 'x', typeof payload === 'string' ? Buffer.from(payload) : payload, affordance);
  return tracer.lines[0].text.replace(/^x \| /, '');
}

describe('a line of the trace', () => {
  it('masks members that are secrets by name or schema, and nothing else', () => {
    for (const [payload, expected] of [
      ['{"on":true,"password":"a\\"b\\\\","level":4}', '{"on":true,"password":"***","level":4}'],
      ['{"apiKey": 1234, "word": "x", "user": "me"}', '{"apiKey": ***, "word": "***", "user": "me"}'],
      ['{"credentials":{"a":["}",1]},"b":2}', '{"credentials":***,"b":2}'],
      ['{"said":"{\\"token\\":\\"a\\\\\\"b\\",\\"n\\":1}"}', '{"said":"{\\"token\\":***,\\"n\\":1}"}'],
      ['{"wifi":"cut off', '{"wifi":"***"'],
      ['user=me&pwd=a%20b&on=1', 'user=me&pwd=***&on=1'],
      ['<a><Token>abc</Token><n pin="12">1</n></a>', '<a><Token>***</Token><n pin="***">1</n></a>'],
      ['Authorization: Digest a b\nHost: hub', 'Authorization: ***\\nHost: hub'],
      ['{"keyboard":"us","auth":false,"token":null}', '{"keyboard":"us","auth":false,"token":null}'],
      [{ word: 'x', n: NaN, big: 2n ** 64n }, '{"word":"***","n":"NaN","big":"18446744073709551616"}'],
    ]) {
      assert.equal(shown(payload), expected);
    }
    assert.equal(shown('"anything"', 'wifi'), '***');
  });

  it('masks the login and keys of an address, and leaves what helps to find a fault', () => {
    for (const [address, expected = address] of [
      ['mqtt://me:pw@hub/a', 'mqtt://***@hub/a'],
      ['http://hub/cm?user=me&password=x&cmnd=Power', 'http://hub/cm?user=me&password=***&cmnd=Power'],
      ['http://hub/api/abcdEFGHijkl/lights/1?s=a1b2c3d4e5f6a7b8c9', 'http://hub/api/***/lights/1?s=***'],
      ['http://me:1880/wot/hooks/abcdefghijklmnopqrstuvwxyz-_ABCD', 'http://me:1880/wot/hooks/***'],
      ['mqtt://hub/zigbee2mqtt/0x00158d0001a2b3c4/set'],
      ['mqtt://hub/shellyplus1-a8032ab12345/rpc'],
      ['mqtt://hub/zigbee2mqtt/living_room_lamp_2/set'],
      ['http://hub/api/temperature/outdoorSensorNorth1'],
      ['modbus+tcp://hub:502/1/100?quantity=2'],
      ['it needs an API key: enter one under Basic authentication'],
    ]) {
      const { tracer } = tracing();
      tracer.log('request', address);
      assert.equal(tracer.lines[0].text, expected);
    }
  });

  it('shows no part of a secret, wherever the text is cut', () => {
    for (const length of [385, 395, 399, 8_180, 8_190]) {
      assert.doesNotMatch(shown('.'.repeat(length) + SECRET), /\.s/);
    }
    // Masking shortens the text, which brings the end of what was searched into view.
    assert.doesNotMatch(shown(`{"token":"${'a'.repeat(8_170)}"} ${SECRET}`), /sé/);
  });

  it('gives binary data as hex, unless it holds a secret', () => {
    assert.equal(shown(Buffer.of(0, 1, 255)), 'hex 0001ff');
    assert.equal(shown(Buffer.alloc(1_000, 1)), `hex ${'01'.repeat(64)}… (1000 bytes)`);
    assert.equal(shown({ data: Buffer.of(7) }), '{"data":"hex 07"}');
    for (const value of [[1, SECRET], { password: 'x' }, { word: 'x' }]) {
      assert.match(shown(Buffer.from(encode(value))), /^\*\*\* \(\d+ bytes\)$/);
    }
  });

  it('is one short line without control characters', () => {
    const { tracer, log } = tracing();
    tracer.subject = { ...tracer.subject, label: 'La\nmp\u001b[2J' };
    tracer.log('error', 'a\r\nb\u009b\u2028\u202e', Buffer.from(`\n${'x '.repeat(1e6)}`));
    assert.ok(log[0].startsWith('La\\nmp\\u001b[2J: error a\\r\\nb\\u009b\\u2028\\u202e | \\nx x '), log[0]);
    assert.ok(log[0].endsWith('… (2000001 bytes)') && log[0].length < 500);
  });

  it('keeps no quotation that a validation error has cut short', () => {
    const { tracer } = tracing(false);
    const reason = 'the value must be an integer, but is the text "the first forty of a long \\"token\\" with…"';
    tracer.failed(new WotError('invalid-output', reason), 'read', ['level']);
    assert.equal(tracer.errors[0].text, 'the value must be an integer, but is the text "…" (invalid-output)');
  });

  it('takes a value that JSON cannot hold', () => {
    const circle = {};
    assert.match(shown(Object.assign(circle, { circle })), /circular/);
  });

  it('masks a written secret in what follows, and keeps no reason that may quote one', () => {
    const { tracer } = tracing();
    tracer.concealIn({ user: 'somebody', word: 'hunter2' }, 'account');
    tracer.log('reply', 'somebody sent hunter2');
    assert.equal(tracer.lines[0].text, 'somebody sent ***');

    const off = tracing(false).tracer;
    off.failed(new WotError('invalid-input', '"hunter2" is too short'), 'write', ['wifi']);
    off.failed(new WotError('invalid-input', '200 is too much'), 'write', ['level']);
    assert.deepEqual(
      off.errors.map(({ text }) => /hunter2|200|"wifi"/.exec(text)[0]),
      ['"wifi"', '200'],
    );
    assert.deepEqual(off.lines, []);
  });
});

describe('a traced channel', () => {
  const affordance = thing.properties.get('level');
  const open = (channel, trace) =>
    openChannel(
      { open: () => channel },
      { thing, affordance, form: affordance.forms[0], op: 'readproperty', network: { trace } },
    );

  it("hands back the protocol's own promise while the trace is off, and offers no more than the protocol", () => {
    const reply = Promise.resolve({});
    const channel = open({ request: () => reply }, tracing(false).tracer);
    assert.equal(channel.request({ url: 'x://a' }), reply);
    assert.deepEqual([channel.probe, channel.subscribe], [undefined, undefined]);
  });

  it('traces a subscription that began before the trace was turned on', () => {
    const { tracer } = tracing(false);
    const values = [];
    let listener;
    const channel = open({ carriesValues: true, subscribe: (_, given) => (listener = given) }, tracer);
    channel.subscribe({ url: 'x://a' }, { next: ({ value }) => values.push(value) });
    listener.next({ value: 1 });
    const stop = tracer.watch(() => {});
    listener.next({ value: 2 });
    stop();
    listener.next({ value: 3 });
    assert.deepEqual(values, [1, 2, 3]);
    assert.deepEqual(
      tracer.lines.map(({ text }) => text.split('| ')[1]),
      ['2'],
    );
    assert.equal(listener.interrupted, undefined);
  });
});
