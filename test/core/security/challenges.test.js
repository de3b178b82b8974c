const assert = require('node:assert/strict');
const { startApache } = require('../../devices/apache');
const { startDigestThing } = require('../../devices/digest-thing');
const { selfSignedCertificate } = require('../../support/certificates');
const { needProgram } = require('../../support/programs');
const { sleep, until } = require('../../support/wait');
const { useHarness } = require('../http/harness');

const credentials = { username: 'resident', password: 'sésame: "open"' };
const wrong = { ...credentials, password: 'wrong' };
const security = { scheme: 'digest' };
const times = (count, action) => Promise.all(Array.from({ length: count }, () => action()));

describe('Security that answers a challenge', () => {
  const { keep, open, serve } = useHarness();

  for (const [scheme, asked] of [
    ['basic', 'Digest'],
    ['digest', 'Basic'],
  ]) {
    it(`says that a Thing asks for ${asked} where its TD says ${scheme}, and does not try that`, async () => {
      const device = await serve((_request, response) =>
        response.writeHead(401, { 'www-authenticate': `${asked} realm="r", nonce="n"` }).end(),
      );
      const { request } = open(device.url, { security: { scheme }, credentials });
      const message = new RegExp(`asks for ${asked} security, but its TD says ${scheme}`, 'i');
      await assert.rejects(request(), { code: 'unauthorized', message, cause: { status: 401 } });
      assert.equal(device.requests.length, 1);
    });
  }

  describe('digest', () => {
    const variants = [
      ['MD5', null],
      ['MD5-sess', 'auth'],
      ['SHA-256', 'auth'],
      ['SHA-512-256', 'auth'],
      ['SHA-256', 'auth-int'],
      ['SHA-256-sess', 'auth-int'],
    ];
    for (const [algorithm, qop] of variants) {
      it(`does ${algorithm} with ${qop ?? 'no qop'}, and is challenged only once`, async () => {
        const device = await keep(startDigestThing({ ...credentials, algorithm, qop }));
        const { value } = open({ href: `${device.url}/a?b=c`, op: 'writeproperty' }, { security, credentials });
        assert.deepEqual([await value({ value: 'ä' }), await value(), device.requests.length], [21, 21, 3]);
      });
    }

    it('counts from 1 for each nonce, and never repeats a count for concurrent requests', async () => {
      const device = await keep(startDigestThing(credentials));
      const { request } = open(device.url, { security, credentials });
      for (const round of [1, 2]) {
        await times(5, request);
        assert.deepEqual(device.counts.splice(0).sort(), [1, 2, 3, 4, 5], `nonce ${round}`);
        device.expire();
      }
    });

    it('serves concurrent requests where each nonce is good for one', async () => {
      const device = await keep(startDigestThing({ ...credentials, oneUse: true }));
      const { value } = open(device.url, { security, credentials });
      assert.deepEqual(await times(8, value), Array(8).fill(21));
    });

    it('covers a key in the query too', async () => {
      const device = await keep(startDigestThing(credentials));
      const both = { digest: security, key: { scheme: 'apikey', name: 'key' } };
      assert.equal(
        await open(device.url, { security: both, credentials: { ...credentials, apiKey: 'k' } }).value(),
        21,
      );
    });

    it('tries a wrong password once', async () => {
      const device = await keep(startDigestThing(credentials));
      await assert.rejects(open(device.url, { security, credentials: wrong }).request(), { code: 'unauthorized' });
      assert.equal(device.requests.length, 2);
    });
  });

  describe('auto', () => {
    const auto = { scheme: 'auto' };

    it('prefers Digest, so that the password never travels', async () => {
      const device = await keep(startDigestThing(credentials));
      assert.equal(await open(device.url, { security: auto, credentials }).value(), 21);
      assert.doesNotMatch(String(device.requests.map(({ headers }) => headers.authorization)), /Basic/);
    });

    it('answers Basic, remembers it, and tries a wrong password once', async () => {
      const expected = `Basic ${Buffer.from(`${credentials.username}:${credentials.password}`).toString('base64')}`;
      const device = await serve(({ headers }, response) =>
        response.json(1, headers.authorization === expected ? 200 : 401, { 'www-authenticate': 'Basic' }),
      );
      const { request } = open(device.url, { security: auto, credentials });
      await request();
      await request();
      assert.equal(device.requests.length, 3);
      await assert.rejects(open(device.url, { security: auto, credentials: wrong }).request(), {
        code: 'unauthorized',
      });
      assert.equal(device.requests.length, 5);
    });
  });

  describe('against Apache httpd', () => {
    before(function () {
      needProgram(this, 'apache2');
      needProgram(this, 'openssl');
    });

    for (const scheme of ['digest', 'auto']) {
      it(`reads by ${scheme}, several at once and after the nonce went stale`, async () => {
        const apache = await keep(startApache({ ...credentials, files: { level: 21 }, nonceLifetime: 1 }));
        const { value } = open(`${apache.url}/level?unit=c`, { security: { scheme }, credentials });
        assert.deepEqual(await times(4, value), [21, 21, 21, 21]);
        await sleep(1100);
        assert.equal(await value(), 21);
        await until(() => apache.log().filter((line) => line.endsWith('401')).length >= 5);
        await assert.rejects(open(`${apache.url}/level`, { security: { scheme }, credentials: wrong }).request(), {
          code: 'unauthorized',
        });
      });
    }

    for (const proxy of ['Basic', 'Digest']) {
      for (const secure of [false, true]) {
        it(`reaches ${secure ? 'HTTPS' : 'HTTP'} through a proxy that wants ${proxy}, and keeps the credentials apart`, async () => {
          const apache = await keep(startApache({ ...credentials, proxy }));
          const tls = secure ? selfSignedCertificate() : undefined;
          const device = await serve(
            ({ headers }, response) => response.json([headers.authorization, headers['proxy-authorization']]),
            { tls },
          );
          const options = {
            security: { proxy: { scheme: proxy.toLowerCase(), proxy: apache.url }, thing: { scheme: 'bearer' } },
            network: { tls: { ca: tls?.cert } },
          };
          const read = (login) =>
            open(`${device.url}/a?b`, { ...options, credentials: { ...login, token: 't' } }).value();
          assert.deepEqual(await read(credentials), ['Bearer t', null]);
          await assert.rejects(read(wrong), { code: 'unauthorized', message: /proxy/ });
          assert.equal(device.requests.length, 1);
        });
      }
    }
  });
});
