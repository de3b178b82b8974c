// Logins to devices and token servers that bend the rules.
const assert = require('node:assert/strict');
const { tokenStoreFor } = require('../../dist/nodes/runtime/token-store');
const { fetchBody } = require('../../dist/src/bindings/fetch');
const { openWebSocket } = require('../../dist/src/bindings/ws/handshake');
const { Keyring, memoryTokenStore } = require('../../dist/src/security/keyring');
const { beginSignIn } = require('../../dist/src/security/oauth2/sign-in');
const { Abort } = require('../../dist/src/net/abort');
const { parseAddress } = require('../../dist/src/support/address');
const { systemNetwork: network } = require('../../dist/src/net/network');
const { normalise } = require('../../dist/src/td/normalise');
const { plainForm } = require('../../dist/src/td/plain-form');
// The pack's own `ws`: the one among the test peers is an older version.
const { WebSocketServer } = require('../../node_modules/ws');
const { useHarness } = require('../core/http/harness');
const { startDigestThing } = require('../devices/digest-thing');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { sleep } = require('../support/wait');

const DAY = 24 * 3600_000;
const login = { username: 'admin', password: 'secret' };

describe('logins in the field', () => {
  const flow = useFlow();
  const { keep, open, serve } = useHarness();
  const members = (href, securityDefinitions) => ({
    securityDefinitions,
    security: Object.keys(securityDefinitions),
    properties: { level: { forms: [{ href }] } },
    actions: { toggle: { forms: [{ href }] } },
  });
  const deploy = (href, definitions, credentials) =>
    flow.deploy([
      thingNode(members(href, definitions), { credentials }),
      node('read', 'level'),
      node('invoke', 'toggle'),
    ]);

  describe('a scheme that is not known', () => {
    for (const scheme of ['nosec_sc', 'open', 'ace:ACESecurityScheme']) {
      it(`is tried as auto, with a warning: ${scheme}`, async () => {
        const device = await serve((_request, response) => response.json(21));
        await deploy(device.url, { main: { scheme } });
        const { payload, error } = await flow.ask('read');
        assert.deepEqual([payload, error?.message], [21, undefined]);
        assert.equal(flow.log.match(/is not known; it is tried as "auto"/g).length, 1);
        const { findings } = normalise(td(members(device.url, { main: { scheme } })));
        const { severity, pointer } = findings.find(({ message }) => message.includes('tried as "auto"'));
        assert.deepEqual([severity, pointer], ['warning', '/securityDefinitions/main/scheme']);
      });
    }

    it('gives a password only in the way that the device asks for', async () => {
      const device = await keep(startDigestThing(login));
      await deploy(device.url, { main: { scheme: 'basic_sc' } }, login);
      assert.equal((await flow.ask('read')).payload, 21);
      const ways = device.requests.map(({ headers }) => headers.authorization?.split(' ')[0]);
      assert.deepEqual(ways, [undefined, 'Digest']);
    });
  });

  describe('a digest nonce that the device has forgotten, and answers with 429', () => {
    const key = { scheme: 'apikey', in: 'header', name: 'X-Key' };
    const cases = {
      digest: { main: { scheme: 'digest' } },
      auto: { main: { scheme: 'auto' } },
      'digest beside a key': { main: { scheme: 'digest' }, key },
    };
    for (const [name, definitions] of Object.entries(cases)) {
      it(`is dropped for a new challenge, and a command is carried out once: ${name}`, async () => {
        const device = await keep(startDigestThing({ ...login, throttles: true }));
        await deploy(device.url, definitions, { ...login, apiKey: 'k' });
        await flow.ask('read');
        device.expire();
        assert.equal((await flow.ask('invoke')).error?.message, undefined);
        const commands = device.requests.filter(({ method }) => method === 'POST');
        assert.deepEqual(
          commands.map(({ response }) => response.statusCode),
          [429, 401, 200],
        );
        assert.equal((await flow.ask('read')).payload, 21);
        assert.deepEqual(device.counts, [1, 1, 2]);
      });
    }

    it('is dropped when a TD is fetched', async () => {
      const device = await keep(startDigestThing({ ...login, throttles: true }));
      const access = { keyring: new Keyring({ credentials: login, network }), network };
      await fetchBody(device.url, access);
      device.expire();
      assert.equal(String((await fetchBody(device.url, access)).body), '21');
    });

    it('is dropped by a WebSocket handshake', async () => {
      let nonce = 'first';
      const verifyClient = ({ req: { headers } }, answer) => {
        if (!headers.authorization) answer(false, 401, '', { 'www-authenticate': `Digest nonce="${nonce}"` });
        else answer(headers.authorization.includes(nonce), 429);
      };
      const { server, url } = await serve(() => {});
      new WebSocketServer({ server, verifyClient });
      const security = new Keyring({ credentials: login, network }).securityFor(plainForm(url, 'readproperty'));
      const address = parseAddress(url.replace('http', 'ws'));
      const connect = () =>
        openWebSocket({ address, security, network, maxPayload: 100 }, new Abort()).then(
          ({ socket }) => socket.terminate() ?? 101,
          (error) => error.cause.status,
        );
      assert.equal(await connect(), 101);
      nonce = 'second';
      assert.deepEqual([await connect(), await connect()], [429, 101]);
    });
  });

  describe('OAuth2', () => {
    const { now } = Date;
    const setClock = (shift) => (Date.now = () => now() + shift);
    afterEach(() => (Date.now = now));

    for (const blank of ['', ' ', null]) {
      it(`keeps its refresh token when a renewal gives ${JSON.stringify(blank)}`, async () => {
        let valid;
        const server = await serve(({ body }, response) => {
          const token = new URLSearchParams(body).get('refresh_token');
          if (token !== null && token !== 'lasting') return response.json({ error: 'invalid_grant' }, 400);
          valid = `access-${server.requests.length}`;
          response.json({ access_token: valid, refresh_token: token === null ? 'lasting' : blank });
        });
        const device = await serve(({ headers }, response) =>
          response.json(21, headers.authorization === `Bearer ${valid}` ? 200 : 401),
        );
        const security = { scheme: 'oauth2', flow: 'code', authorization: server.url, token: server.url };
        const options = { security, credentials: { clientId: 'id' }, tokens: memoryTokenStore() };
        const { thing, value } = open(device.url, options);
        await beginSignIn({ ...options, thing, network, redirectUri: server.url }).complete('code');
        for (let round = 0; round < 3; round++) {
          valid = undefined;
          assert.equal(await value(), 21);
        }
      });
    }

    /** The device answers with the token that it got. */
    async function clientWithTokensFor(seconds, tokens) {
      const server = await serve((_request, response) =>
        response.json({ access_token: `${server.requests.length}`, expires_in: seconds }),
      );
      const device = await serve(({ headers }, response) => response.json(headers.authorization));
      const security = { scheme: 'oauth2', flow: 'client', token: server.url };
      return open(device.url, { security, credentials: { clientId: 'id' }, tokens }).value;
    }

    it('renews a token in time when the clock is set back', async () => {
      const tokenInUse = await clientWithTokensFor(0.2);
      await tokenInUse();
      setClock(-DAY);
      await sleep(200);
      assert.equal(await tokenInUse(), 'Bearer 2');
    });

    it('keeps a token when the clock is set forward', async () => {
      const tokenInUse = await clientWithTokensFor(3600);
      await tokenInUse();
      setClock(DAY);
      assert.equal(await tokenInUse(), 'Bearer 1');
    });

    const earlierRun = { run: 'earlier', renewAt: 0 };
    for (const [name, times, expected] of [
      ['that is still good', { renewAt: now() + DAY }, 'Bearer stored'],
      ['that has run out', { renewAt: now() - 1 }, 'Bearer 1'],
      ['of known age', { renewAt: now() + DAY, issuedAt: now(), monotonic: earlierRun }, 'Bearer stored'],
      ['from the future', { renewAt: now() + 2 * DAY, issuedAt: now() + DAY, monotonic: earlierRun }, 'Bearer 1'],
    ]) {
      it(`opens a token from before a restart: one ${name}`, async () => {
        let stored = JSON.stringify({ access: 'stored', ...times });
        const tokenInUse = await clientWithTokensFor(3600, { get: () => stored, set: (_key, text) => (stored = text) });
        assert.equal(await tokenInUse(), expected);
      });
    }

    it('keeps the tokens of a Thing that is not deployed for a week of running time, whatever the clock says', () => {
      const saved = new Map([['credentialSecret', 'test']]);
      const settings = { available: () => true, get: (name) => saved.get(name), set: (...pair) => saved.set(...pair) };
      const RED = { settings, nodes: { getCredentials: (id) => (id === 'deployed' ? {} : undefined) } };
      const ownersAfterRenewal = () => {
        tokenStoreFor(RED, 'deployed').set('key', 'token');
        return Object.keys(saved.get('wotTokens'));
      };
      tokenStoreFor(RED, 'new').set('key', 'token');
      setClock(365 * DAY);
      assert.deepEqual(ownersAfterRenewal(), ['new', 'deployed']);
      setClock(-365 * DAY);
      saved.get('wotTokens').new.orphanedFor = 7 * DAY;
      assert.deepEqual(ownersAfterRenewal(), ['deployed']);
    });
  });
});
