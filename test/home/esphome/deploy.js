// A simulated ESPHome device behind real nodes.
const assert = require('node:assert/strict');
const { startEsphome } = require('../../../dist/demo/home/esphome');
const { domains } = require('../../../dist/src/integrations/esphome/entities');
const { checkDocument } = require('../../../dist/src/td/check/check');
const { useFlow } = require('../../support/flow');
const { useServers } = require('../../support/servers');
const { THING } = require('./house');

const node = (id, type, affordance, fields) => ({ id, type: `wot-${type}`, thing: 'thing', affordance, ...fields });

const byMessage = (type) => node(type, type, 'affordance', { affordanceType: 'msg' });

/** Call in a `describe`. */
function useEsphome() {
  const flow = useFlow();
  const keep = useServers();
  const t = { flow, keep };

  /** The device's `received` holds the type and payload of each message that it got. */
  t.start = async (options) => {
    const received = [];
    const intercept = (type, payload) => received.push([type, payload]) && options.intercept?.(type, payload);
    const device = await keep(startEsphome({ host: '127.0.0.1', port: 0, ...options, intercept }));
    const commands = () =>
      received.flatMap(
        ([type, payload]) => domains.find((each) => each.command?.type === type)?.command.decode(payload) ?? [],
      );
    const count = (wanted) => received.filter(([type]) => type === wanted).length;
    return Object.assign(device, { received, commands, count, port: Number(new URL(device.source.url).port) });
  };

  /** Starts a device, deploys a source and a Thing for it, and gives its TD, which must pass the checker. */
  t.deploy = async (options, nodes = [], fields = {}) => {
    t.device = await t.start(options);
    await flow.deploy([
      { id: 'source', type: 'wot-source', ...t.device.source },
      { id: 'thing', type: 'wot-thing', thingId: THING, source: 'source', ...fields },
      { id: 'found', type: 'wot-discover', source: 'source' },
      node('all', 'read', '', { affordanceType: 'all' }),
      node('many', 'write', '', { affordanceType: 'all' }),
      ...['read', 'write', 'invoke'].map((type) => byMessage(type)),
      ...nodes,
    ]);
    await flow.untilSent('found', 1);
    const td = t.td();
    assert.deepEqual(
      checkDocument(td).filter(({ severity }) => severity === 'error'),
      [],
    );
    return td;
  };
  t.td = () => flow.sent('found').at(-1).td;

  const ask = async (id, msg) => {
    const { error, payload } = await flow.ask(id, msg);
    if (error) throw Object.assign(new Error(error.message), { code: error.code ?? error.cause?.code });
    return payload;
  };
  t.readAll = () => ask('all');
  t.read = (affordance) => ask('read', { affordance });
  t.write = (affordance, payload) => ask('write', { affordance, payload });
  t.writeMany = (payload) => ask('many', { payload });
  t.invoke = (affordance, payload) => ask('invoke', { affordance, payload });
  return t;
}

module.exports = { byMessage, node, useEsphome };
