// Each parser, with valid samples to mutate. A parser may refuse with the pack's own errors, and throw nothing else.
const { zigbeeEntry } = require('../devices/zigbee2mqtt');
const { td } = require('../support/things');

const load = (module) => require(`../../dist/src/${module}`);
const { normalise } = load('td/normalise');
const { thingModels } = load('api/hooks');

const schema = {
  type: 'object',
  required: ['a'],
  properties: {
    a: { type: 'integer', minimum: 0, multipleOf: 2 },
    b: { oneOf: [{ const: 1, title: 'One' }] },
    c: { type: 'array', items: { pattern: '^a+$' } },
  },
};
const lamp = td({
  base: 'http://lamp.local/a/',
  securityDefinitions: { k: { scheme: 'apikey', in: 'uri', name: 'key' }, c: { scheme: 'combo', allOf: ['k'] } },
  security: 'c',
  schemaDefinitions: { s: schema },
  properties: {
    p: {
      $ref: '#/schemaDefinitions/s',
      observable: true,
      forms: [{ href: '{key}/p{?u}' }, { href: 'modbus+tcp://h/1/2', 'modv:entity': 'Coil' }],
    },
  },
  actions: {
    a: { input: schema, status: schema, forms: [{ href: 'coap://[::1]/a', op: ['invokeaction', 'queryaction'] }] },
  },
  events: {
    e: { data: schema, forms: [{ href: 'mqtt://h/e/#', 'tw:pointer': '/a' }] },
    old: { links: [{ href: '/e' }] },
  },
  links: [{ rel: 'type', href: 'model' }],
});
const thing = normalise(lamp);
const bytes = (value) => Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));
const hex = (text) => Buffer.from(text, 'hex');
const span = { entity: { read: 3 }, start: 1, quantity: 2 };
const decoder = (type, description) => (body) => load('codecs/codecs').codecFor(type, description).decode(body);

function useThing(document) {
  const made = normalise(document, { url: 'http://lamp.local/td' });
  const { affordancesOf, whyUnusable } = load('consumer/offers');
  for (const affordance of affordancesOf(made)) whyUnusable(made, affordance);
}

function useSchema(description) {
  const rules = load('schema/rules').rulesFor(description, thing);
  for (const value of ['1', { a: '2', b: 'One', c: ['aa'] }, [null]]) {
    for (const use of ['coerce', 'checkOutgoing', 'checkIncoming', 'meaning']) rules[use](value);
  }
}

module.exports = {
  'TD text': [
    [bytes(lamp), bytes('title: &a x\nb: [*a, {c: 1}]\n'), bytes('// c\n{"a": [1,],}')],
    load('td/text').parseDocument,
  ],
  normaliser: [[lamp], useThing],
  checker: [[lamp, thingModels()[0].document], load('td/check/check').checkDocument],
  'Thing Models': [
    [
      ...thingModels().map(({ document }) => document),
      {
        '@type': 'tm:ThingModel',
        links: [{ rel: 'tm:extends', href: 'http://h/m' }],
        properties: { q: { 'tm:ref': '#/properties/p' } },
      },
    ],
    (model) =>
      load('td/model/instantiate')
        .instantiateModel(model, { placeholders: { ADDRESS: 'h', BROKER: 'h', TOPIC: 't' }, load: async () => lamp })
        .then(useThing),
  ],
  schemas: [[schema], useSchema],
  'media types': [
    ['application/octet-stream;length=4;byteSeq=LITTLE_ENDIAN', 'text/plain; charset="latin1"'],
    (type) => decoder(type, { type: 'integer' })(hex('31323334')),
  ],
  JSON: [[bytes({ a: [1, 'é'] })], decoder('application/json', schema)],
  CBOR: [[hex('a2616182f93e00c11a514b67b061625f42010243030405ff')], decoder('application/cbor')],
  'form encoding': [[bytes('a=2&c=aa&c=%C3%A9')], decoder('application/x-www-form-urlencoded', schema)],
  'binary layouts': [
    [{ type: 'object', properties: { a: { type: 'integer', 'ex:bitOffset': 3, 'ex:bitLength': 9 } } }],
    (layout) => decoder('application/octet-stream', layout)(hex('01020304')),
  ],
  'URI templates': [
    ['http://h/{a}/{+a}{/a*}{?a,b:2}'],
    (template) => load('support/uri-template').compileTemplate(template)({ a: 'x/y', b: 1 }),
  ],
  URLs: [
    ['coap://u:p@[fe80::1%25eth0]:1/a/../b?c#d'],
    (url) => load('support/address').originOfUrl(load('support/url-reference').resolveUrl(url, 'http://h/a')),
  ],
  challenges: [
    ['Digest realm="a,b", nonce="x=\\"y", qop="auth", Basic realm=c'],
    load('security/challenge').parseChallenges,
  ],
  'webhook deliveries': [
    [
      { thingId: thing.id, event: 'e', data: { a: 2 } },
      { specversion: '1.0', type: 'e', source: 's', time: '2026-01-01T00:00:00Z', data: 1 },
    ],
    (body) =>
      load('bindings/http/webhook/envelopes').notificationsOf(
        { thing, op: 'subscribeallevents', form: thing.events.get('e').forms[0] },
        { headers: {}, body: bytes(body) },
      ),
  ],
  'CoRE links': [
    [bytes('</td>;rt="wot.thing";ct="50 432",<coap://h/d>;anchor="/"')],
    (body) => load('discovery/coap/core-links').parseLinks(body, 'coap://h/'),
  ],
  'MQTT packets': [
    [hex('300600016131323330ff7f000161')],
    (packets) => new (load('bindings/mqtt/packet-clipper').PacketClipper)(() => {}).write(packets),
  ],
  'Modbus replies': [
    [hex('030400010002'), hex('8302'), hex('2b0e01010000020001410102' + '4243')],
    (reply) =>
      reply[0] === 0x2b
        ? load('bindings/modbus/pdu').identificationOf(reply)
        : load('bindings/modbus/pdu').dataOf(reply, span),
  ],
  'Modbus RTU frames': [
    [hex('01030400010002' + '2a32'), hex('018302c0f1'), hex('012b0e0101000001000141')],
    (bytes) =>
      ['0300000002', '2b0e0100'].map((pdu) =>
        load('bindings/modbus/rtu-frames').findReply(bytes, { unit: 1, pdu: hex(pdu) }),
      ),
  ],
  'WebSocket messages': [
    [bytes({ messageType: 'notification', name: 'p', value: [1] })],
    load('bindings/ws/connection').parseEnvelope,
  ],
  'mDNS texts': [[bytes('td=/a=b')], (text) => load('discovery/mdns/records').parseTxt([text, text])],
  listings: [
    [bytes([td({}), 'http://h/td']), bytes({ members: [td({})], next: '?offset=1' })],
    async (body) => [
      ...(load('discovery/listing').entriesOf(await load('discovery/listing-text').parseListing({ body })) ?? []),
    ],
  ],
  'action statuses': [
    [{ status: 'running', output: 1, error: { title: 'x' }, timeEnded: 't' }],
    (status) =>
      load('consumer/actions/status').readStatus({ settings: { redact: String } }, status, thing.actions.get('a')),
  ],
  'event logs': [
    [[{ e: { data: 1, timestamp: 1e9 } }], { e: [{ data: 1, time: 't' }] }],
    (log) => load('consumer/history/entries').entriesOf(log, undefined, (name) => name === 'e'),
  ],
  zigbee2mqtt: [
    ['light', 'sensor', 'button'].map((kind) => zigbeeEntry('0x01', 'Hall', kind)),
    (entry) => load('integrations/zigbee2mqtt/describe').describeDevice(entry, { href: 'mqtt://h', baseTopic: 'z' }),
  ],
  'requests to a hosted Thing': [
    [bytes({ a: [2] })],
    (body) =>
      load('host/client-payload').valueIn(
        { body, contentType: 'application/x-www-form-urlencoded' },
        { type: 'object' },
      ),
  ],
};
