// OPC UA servers as a device of the fault suite. They take seconds to start, and so have a process and a host of their own.
const { COMPANION_BINDINGS } = require('../devices/counter');
const { COMPANION, serverKeys } = require('../devices/counter/opcua');
const { Device } = require('./device');

/** The options of `NodeRed.start` that install the companion. */
const WITH_COMPANION = { modules: { '@thingwire/node-red-wot-opcua': COMPANION } };

function startPlant(hub, name, subnet, options) {
  return Device.start(hub, name, subnet, { ...options, bindings: Object.keys(COMPANION_BINDINGS), keys: serverKeys() });
}

/** Trusts the certificates of these Things' servers in a real Node-RED. */
async function trustServers(red, things) {
  const helper = JSON.stringify(require.resolve('../support/certificates'));
  for (const { url, certificate } of things.flatMap(({ pin }) => pin ?? [])) {
    await red.evaluate(
      `(RED, require) => require(${helper}).trustServer('${url}', Buffer.from('${certificate}', 'base64'))`,
    );
  }
}

module.exports = { startPlant, trustServers, WITH_COMPANION };
