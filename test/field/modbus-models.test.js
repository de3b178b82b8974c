// Published descriptions of real Modbus devices, read from pymodbus. Python works out the registers and the values.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { needPymodbus } = require('../devices/pymodbus');
const { TcpRelay } = require('../devices/tcp-relay');
const { needRecordings, recordings } = require('../support/corpus');
const { node, useFlow } = require('../support/flow');
const { accepts, freePort } = require('../support/ports');
const { startProcess } = require('../support/programs');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const FOLDER = path.join(recordings, 'modbus');
const UNIT = 7;
const READ_REQUEST_BYTES = 12;

async function startDevice(file) {
  const port = await freePort();
  const script = path.join(__dirname, '../devices/pymodbus-models.py');
  const child = startProcess('/usr/bin/python3', [script, String(port), String(UNIT), file]);
  const printed = () => /^(\{.*\})\n/m.exec(child.log)?.[1];
  await until(async () => child.exitCode !== null || (printed() && (await accepts(port))), 'pymodbus', 30000);
  assert.equal(child.exitCode, null, child.log);
  return Object.assign(child, { port, expected: JSON.parse(printed()) });
}

/** The runs of neighbouring registers in a Siemens model. One over 125 registers counts once for each part of it. */
function runsIn(file) {
  const values = Object.values(JSON.parse(fs.readFileSync(file, 'utf8')).properties)
    .flatMap(({ forms = [] }) => forms.filter(({ op }) => op.includes('readproperty')))
    .map((form) => [(Number(form['modbus:unitID']) || UNIT) * 1e6 + form['modbus:address'], form['modbus:quantity']])
    .sort(([a], [b]) => a - b);
  let [runs, start, end] = [0, 0, 0];
  for (const [address, quantity] of values) {
    if (address > end || address + quantity - start > 125) [runs, start] = [runs + 1, address];
    end = Math.max(end, address + quantity);
  }
  return runs;
}

describe('published Modbus descriptions', function () {
  this.timeout(60000);
  const flow = useFlow();
  const keep = useServers();
  const isPresent = fs.existsSync(FOLDER);

  before(function () {
    needRecordings(this);
    return needPymodbus(this);
  });

  async function readsEverything(file, fieldsFor, mostRequests) {
    const { port: ownPort, expected } = await keep(startDevice(file));
    const relay = await keep(TcpRelay.start(ownPort));
    const { port } = relay;
    let bytesSent = 0;
    relay.server.on('connection', (socket) => socket.on('data', ({ length }) => (bytesSent += length)));
    await flow.deploy([
      { id: 'thing', type: 'wot-thing', td: fs.readFileSync(file, 'utf8'), timeout: 30000, ...fieldsFor(port) },
      node('read', '', { id: 'all', affordanceType: 'all' }),
      node('read', 'topic', { affordanceType: 'msg' }),
    ]);
    const all = await flow.ask('all', {}, 40000);
    assert.deepEqual([all.error?.message, all.wot?.invalid], [undefined, undefined]);
    assert.deepEqual(all.payload, expected);
    const requests = bytesSent / READ_REQUEST_BYTES;
    assert.ok(requests > 0 && requests <= mostRequests, `${requests} requests, where ${mostRequests} would do`);
    const singles = await Promise.all(Object.keys(expected).map((topic) => flow.ask('read', { topic }, 40000)));
    assert.deepEqual(
      singles.map(({ payload }) => payload),
      Object.values(expected),
    );
  }

  const models = isPresent ? fs.readdirSync(path.join(FOLDER, 'siemens')).filter((name) => /\.json$/.test(name)) : [];
  for (const name of models) {
    it(`reads every property of Siemens' ${name}, by one request for each run of registers`, () =>
      readsEverything(
        path.join(FOLDER, 'siemens', name),
        (port) => ({
          placeholders: JSON.stringify({ IP: '127.0.0.1', PORT: port, UNITID: UNIT, ID: 'urn:test:model' }),
        }),
        runsIn(path.join(FOLDER, 'siemens', name)),
      ));
  }

  it('reads every property of the PAC4200', () =>
    readsEverything(
      path.join(FOLDER, 'edge-translator/pac4200.td.jsonld'),
      (port) => ({
        base: `modbus+tcp://127.0.0.1:${port}`,
      }),
      3,
    ));
});
