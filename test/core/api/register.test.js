const assert = require('node:assert/strict');
const { apiVersion, thingModel } = require('../../../dist/src');
const { checkIntegration } = require('../../../dist/src/api/check');
const { isUnauthorized, thingModels } = require('../../../dist/src/api/hooks');
const { registerIntegration } = require('../../../dist/src/api/register');
const { integrations, onIntegrationFault } = require('../../../dist/src/api/registry');
const { protocols } = require('../../../dist/src/bindings/protocols');
const { sourceKindFor, sourceKinds } = require('../../../dist/src/discovery/kinds');
const { parseAddress } = require('../../../dist/src/support/address');
const { normalise } = require('../../../dist/src/td/normalise');
const { td } = require('../../support/things');

const protocol = { name: 'acme', label: 'Acme', schemes: ['acme'], deliveryMode: () => 'request', open() {} };
const kind = { name: 'acme', label: 'Acme hub', start() {} };
const acme = (members) => ({ name: 'acme', apiVersion: 1, protocols: [protocol], sourceKinds: [kind], ...members });
const listed = () => [protocols(), sourceKinds()].map((entries) => entries.map(({ name }) => name).join(' '));

describe('registering an integration', () => {
  const undo = [];
  const register = (integration) => undo[undo.push(registerIntegration(integration)) - 1];
  afterEach(() => undo.splice(0).forEach((each) => each()));

  it('adds its protocols and kinds after those of the pack, until it is unregistered', () => {
    const before = listed();
    assert.match(before[0], /^http coap mqtt ws modbus/);
    assert.match(before[1], /^directory url folder coap mqtt .*zigbee2mqtt/);
    const unregister = register(acme());
    assert.deepEqual(listed(), [`${before[0]} acme`, `${before[1]} acme`]);
    unregister();
    assert.deepEqual(listed(), before);
    register(acme());
    unregister();
    assert.deepEqual(listed(), [`${before[0]} acme`, `${before[1]} acme`]);
  });

  it('refuses a faulty one whole, and says what is wrong', () => {
    const before = listed();
    const cases = [
      [undefined, /must be an object with a name/],
      [acme({ name: '' }), /name must be a name/],
      [acme({ apiVersion: undefined }), /"acme" is refused: apiVersion must be a whole number/],
      [acme({ apiVersion: apiVersion + 1, novelty: 1 }), /needs apiVersion 4, and this release has 3; update/],
      [acme({ protocols: protocol }), /protocols must be an array/],
      [acme({ protocols: [{ ...protocol, open: undefined }] }), /protocols\[0\]\.open must be a function/],
      [acme({ protocols: [{ ...protocol, schemes: ['acme:'] }] }), /schemes\[0\] must be a URL scheme/],
      [acme({ sourceKinds: [{ ...kind, credentials: ['pin'] }] }), /credentials\[0\] must be one of username/],
      [acme({ sources: [] }), /sources is none of name, apiVersion, protocols, sourceKinds/],
      [acme({ mqttTranslators: [{ term: 'tw:pointer', start() {} }] }), /a prefix of your own/],
      [acme({ name: 'hue' }), /the name "hue" is taken/],
      [acme({ protocols: [{ ...protocol, name: 'http' }] }), /the protocol "http" is taken/],
      [acme({ protocols: [{ ...protocol, name: 'auto' }] }), /the protocol "auto" is taken/],
      [acme({ protocols: [{ ...protocol, schemes: ['mqtts'] }] }), /the scheme "mqtts" is taken/],
      [acme({ sourceKinds: [{ ...kind, name: 'zigbee2mqtt' }] }), /the source kind "zigbee2mqtt" is taken/],
      [acme({ sourceKinds: [kind, kind] }), /the source kind "acme" is taken/],
    ];
    for (const [integration, reason] of cases) assert.throws(() => register(integration), reason);
    assert.deepEqual(listed(), before);
  });

  it('would accept each that comes with the pack, but for the tw: terms that only those may use', () => {
    assert.ok(integrations().length >= 7);
    for (const each of integrations()) checkIntegration({ ...each, mqttTranslators: undefined });
  });

  it('offers its models, and prefers its kind for an address that it knows', () => {
    const matches = ({ path }) => path === '/acme';
    register(
      acme({ sourceKinds: [{ ...kind, matches }], thingModels: () => [thingModel('acme-plug', 'Plug', {}, {})] }),
    );
    assert.equal(thingModels().at(-1).id, 'acme-plug');
    const kinds = ['mqtt://h/acme', 'mqtt://h/zigbee2mqtt', 'mqtt://h/x', 'http://h/x'];
    assert.deepEqual(
      kinds.map((url) => sourceKindFor(parseAddress(url))?.name),
      ['acme', 'zigbee2mqtt', 'mqtt', undefined],
    );
  });

  it('passes over hooks that throw, logs each once, and still asks the others', () => {
    const [faults, models] = [[], thingModels().length];
    const fail = () => assert.fail('the password is hunter2');
    undo.push(onIntegrationFault((text) => faults.push(text)));
    const sourceKinds = [{ ...kind, matches: fail }];
    register(acme({ sourceKinds, thingModels: () => [{}], amendAffordance: fail, isUnauthorized: fail }));
    register({
      name: 'other',
      apiVersion: 1,
      amendAffordance: (affordance) => ({ ...affordance, unit: 'W' }),
      isUnauthorized: (refusal) => refusal === 'locked',
    });
    for (const _ of [1, 2]) {
      assert.equal(thingModels().length, models);
      assert.equal(
        normalise(td({ properties: { p: { forms: [{ href: 'http://h/p' }] } } })).properties.get('p').unit,
        'W',
      );
      assert.deepEqual(['locked', 'busy'].map(isUnauthorized), [true, false]);
      assert.equal(sourceKindFor(parseAddress('mqtt://h/x')).name, 'mqtt');
    }
    assert.deepEqual(
      faults.map((text) => /^The integration "acme" failed in (\w+)/.exec(text)[1]),
      ['thingModels', 'amendAffordance', 'isUnauthorized', 'matches'],
    );
    assert.match(faults[1], /AssertionError at .*register\.test\.js/);
    assert.doesNotMatch(String(faults), /hunter2/);
  });
});
