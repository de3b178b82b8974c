// Describes and checks every device that zigbee-herdsman-converters knows. That package needs Node 22.
const { createRequire } = require('node:module');
const { checkDocument } = require('../../../dist/src/td/check/check');
const { normalise } = require('../../../dist/src/td/normalise');
const { describeDevice, describeGroups } = require('../../../dist/src/integrations/zigbee2mqtt/describe');

const requirePeer = createRequire(require.resolve('../../node-22/package.json'));
const { prepareDefinition } = requirePeer('zigbee-herdsman-converters');
const definitions = requirePeer('zigbee-herdsman-converters/devices/index').default;

const bridge = { href: 'mqtt://broker.local:1883', baseTopic: 'zigbee2mqtt', needsLogin: true };

function faultsOf(definition) {
  const { model, vendor, description, exposes: given } = prepareDefinition(definition);
  const exposes = JSON.parse(JSON.stringify(typeof given === 'function' ? given({ isDummyDevice: true }, {}) : given));
  const entry = { ieee_address: '0x00158d0001020304', definition: { model, vendor, description, exposes } };
  const { document } = describeDevice({ ...entry, friendly_name: model.replace(/[+#]/g, '') }, bridge);
  const { properties, events } = normalise(document);
  const members = exposes.flatMap((expose) => (expose.property === undefined ? expose.features : expose));
  const missing = members.filter(
    ({ property, access }) => access !== 0 && !properties.has(property) && !events.has(property),
  );
  const groups = describeGroups(
    [{ id: 1, members: [{ ieee_address: entry.ieee_address, endpoint: 1 }] }],
    [entry],
    bridge,
  );
  const lacksScale = ({ types, schema: { minimum, maximum, unit } }) =>
    types.includes('BrightnessProperty') ? minimum !== 0 || maximum !== 254 : unit === 'mired' && !(maximum >= minimum);
  const ofLights = [...properties.values()].filter(({ types }) => /Brightness|ColorTemperature/.test(types.join()));
  return [
    ...ofLights.filter(lacksScale).map(({ name }) => `${name} has no range`),
    ...[document, ...groups.map((group) => group.document)]
      .flatMap((each) => checkDocument(each))
      .filter(({ severity }) => severity === 'error')
      .map(({ pointer, message }) => `${pointer}: ${message}`),
    ...missing.map(({ property }) => `${property} is missing`),
  ].map((fault) => `${model}: ${fault}`);
}

console.log(JSON.stringify({ checked: definitions.length, faults: definitions.flatMap(faultsOf).slice(0, 50) }));
