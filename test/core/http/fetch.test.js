const assert = require('node:assert/strict');
const { fetchBody } = require('../../../dist/src/bindings/fetch');
const { WotError } = require('../../../dist/src/errors');
const { configureLimits } = require('../../../dist/src/limits');
const { emptyKeyring } = require('../../../dist/src/security/keyring');
const { Abort } = require('../../../dist/src/net/abort');
const { systemNetwork } = require('../../../dist/src/net/network');
const { until } = require('../../support/wait');
const { failureOf, useHarness } = require('./harness');

describe('fetchBody', () => {
  const { serve } = useHarness();
  const access = { keyring: emptyKeyring, network: systemNetwork };

  it('asks for a type, keeps to the limit that it is given, and leaves no connection', async () => {
    const device = await serve(({ headers }, response) => response.json(headers.accept));
    assert.equal(String((await fetchBody(device.url, { ...access, accept: 'text/x' })).body), '"text/x"');
    configureLimits({ tdSize: 4 });
    await assert.rejects(fetchBody(device.url, { ...access, sizeLimit: 'tdSize' }), /limits\.tdSize/);
    await until(() => device.sockets.size === 0, 'the connections to close', 3000);
  });

  it("ends at its deadline, or at the caller's abort", async () => {
    const device = await serve(() => {});
    await assert.rejects(fetchBody(device.url, { ...access, timeout: 50 }), { code: 'timeout' });
    const abort = new Abort();
    const failure = failureOf(fetchBody(device.url, access, abort));
    abort.abort(new WotError('timeout', 'enough'));
    assert.equal(await failure, abort.reason);
  });

  it('reads no file', async () => {
    for (const url of [`file://${__filename}`, __filename])
      await assert.rejects(fetchBody(url, access), { code: 'unsupported' });
  });
});
