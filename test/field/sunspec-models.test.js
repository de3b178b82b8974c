// Each model as the public definitions lay it out, served by pymodbus. Python works out the values.
const assert = require('node:assert/strict');
const path = require('node:path');
const { models } = require('../../dist/src/integrations/sunspec/models');
const { checkDocument } = require('../../dist/src/td/check/check');
const { needPymodbus } = require('../devices/pymodbus');
const { node, useFlow } = require('../support/flow');
const { accepts, freePort } = require('../support/ports');
const { startProcess } = require('../support/programs');
const { until } = require('../support/wait');

const FOLDER = process.env.THINGWIRE_SUNSPEC;
const IDS = [...models.keys()].filter((id) => id !== 1);
const UNITS = {
  W: 'watt',
  V: 'volt',
  A: 'ampere',
  Hz: 'hertz',
  C: 'degree celsius',
  Pct: 'percent',
  Secs: 's',
  ohms: 'ohm',
  PF: '',
  'cos()': '',
};

function unitFor(own = '') {
  return own.startsWith('%') ? (own.endsWith('/sec') ? '%/s' : 'percent') : (UNITS[own] ?? own);
}

describe("SunSpec's public models", function () {
  this.timeout(60000);
  const flow = useFlow();
  let server, port, devices;

  before(async function () {
    if (!FOLDER) {
      console.log('      skipped: set THINGWIRE_SUNSPEC to the json folder of sunspec/models');
      return this.skip();
    }
    needPymodbus(this);
    port = await freePort();
    server = startProcess('/usr/bin/python3', [
      path.join(__dirname, '../devices/pymodbus-sunspec.py'),
      port,
      FOLDER,
      ...IDS,
    ]);
    await until(
      async () => server.exitCode !== null || (server.log.includes(']\n') && (await accepts(port))),
      'pymodbus',
    );
    assert.equal(server.exitCode, null, server.log);
    devices = JSON.parse(/^\[.*\]$/m.exec(server.log));
  });
  after(() => server?.stop());

  for (const id of IDS) {
    it(`gives each point of model ${id} with its value, unit, label and access, and none that is not implemented`, async () => {
      for (const { unit, points } of devices.filter(({ model }) => model === id)) {
        flow.events = [];
        await flow.deploy([
          { id: 'source', type: 'wot-source', kind: 'sunspec', url: `modbus+tcp://127.0.0.1:${port}/${unit}` },
          { id: 'thing', type: 'wot-thing', thingId: `urn:thingwire:sunspec:${points.Mn.value}:${points.SN.value}` },
          { id: 'found', type: 'wot-discover', source: 'source' },
          node('read', '', { affordanceType: 'all' }),
        ]);
        await flow.untilSent('found', 1);
        const { td } = flow.sent('found')[0];
        const { error, payload, wot } = await flow.ask('read');
        assert.deepEqual([checkDocument(td), error?.message, wot?.invalid], [[], undefined, undefined]);
        const plain = (text = '') =>
          text
            .toLowerCase()
            .replace(' ', '_')
            .replace(/^(not_applicable_|gg)/, '');
        const got = Object.entries(td.properties).map(([key, { unit, oneOf, readOnly }]) => {
          const label = oneOf?.find((each) => each.const === payload[key] && key !== 'StorCtl_Mod')?.title;
          return [key, [payload[key], plain(unit), plain(label), !readOnly]];
        });
        const wanted = Object.entries(points).map(([key, { value, unit, label, writable = false }]) => [
          key,
          [value, plain(unitFor(unit)), plain(label ?? ''), writable],
        ]);
        assert.deepEqual(Object.fromEntries(got), Object.fromEntries(wanted));
      }
    });
  }
});
