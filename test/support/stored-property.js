const assert = require('node:assert/strict');
const { HttpDevice } = require('../devices/http-device');
const { node, thingNode, useFlow } = require('./flow');

/** Call inside `describe`. A wot-read and a wot-write on one property of a device that keeps what it is given. */
function useStoredProperty() {
  const flow = useFlow();
  let device;
  let stored;
  before(async () => {
    device = await HttpDevice.start(({ method, body }, response) => {
      if (method === 'GET') return response.json(stored);
      stored = JSON.parse(body);
      response.writeHead(204).end();
    });
  });
  after(() => device.stop());

  return {
    /** `members` are further members of the TD. */
    deploy(schema, members = {}) {
      const forms = [{ href: `${device.url}/value` }];
      const properties = { ...members.properties, value: { ...schema, forms } };
      return flow.deploy([thingNode({ ...members, properties }), node('read', 'value'), node('write', 'value')]);
    },

    /** The message that a read gives while the device has this value. */
    read(value) {
      stored = value;
      return flow.ask('read');
    },

    /** What the device has after a write of this payload. */
    async write(payload) {
      stored = undefined;
      assert.equal((await flow.ask('write', { payload })).error, undefined);
      return stored;
    },

    /** The text of the error with which a write of this payload is refused. */
    async refusal(payload) {
      const requests = device.requests.length;
      const { error } = await flow.ask('write', { payload });
      assert.equal(error?.code, 'invalid-input');
      assert.equal(device.requests.length, requests);
      return error.message;
    },
  };
}

module.exports = { useStoredProperty };
