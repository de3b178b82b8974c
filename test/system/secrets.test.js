// Plants a marker in every kind of credential, has devices echo it back in every way they can, and looks everywhere.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { inspect } = require('node:util');
const { HttpDevice } = require('../devices/http-device');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { td } = require('../support/things');
const { until } = require('../support/wait');

/** Its special characters make it look different in a URL, in JSON and in base64. */
const secret = (kind) => `MARK3R/${kind}+"=`;
const login = { username: 'user', password: secret('password') };
const apiKey = (where, name = 'key') => [{ scheme: 'apikey', in: where, name }, { apiKey: `MARK3R/${where}+=` }];

function schemes(origin) {
  const client = { clientId: 'client', clientSecret: secret('client') };
  return [
    [{ scheme: 'basic' }, login],
    [{ scheme: 'digest' }, login],
    [{ scheme: 'auto' }, login],
    [{ scheme: 'bearer' }, { token: 'MARK3R/token+=' }],
    ...[apiKey('header'), apiKey('query'), apiKey('cookie'), apiKey('uri'), apiKey('body', '/key')],
    [{ scheme: 'oauth2', flow: 'client', token: `${origin}/token` }, client],
    [{ scheme: 'oauth2', flow: 'client', token: `${origin}/401/token` }, client],
    [{ scheme: 'bearer' }, { secrets: JSON.stringify({ only: { token: 'MARK3R-named' } }) }],
    [{ scheme: 'psk', identity: 'me' }, { psk: secret('psk') }],
    [{ scheme: 'basic', proxy: `${origin}/407` }, login],
  ];
}

/** The path's first segment is the status, and the answer repeats all that the request held. */
function echo({ url, headers, body }, response) {
  if (url === '/token')
    return response.json({ access_token: 'MARK3R-access', refresh_token: 'MARK3R-refresh', token_type: 'Bearer' });
  const status = Number(/\/(\d{3})\b/.exec(url.replace(/^http:\/\/[^/]+/, ''))?.[1] ?? 500);
  const basic = Buffer.from(/^Basic (.*)/.exec(headers.authorization)?.[1] ?? '', 'base64').toString();
  const said = `${url} ${decodeURIComponent(url)} ${basic} ${body}`;
  if (status === 201)
    return response.json({ status: 'failed', error: { detail: said, headers } }, 201, { location: url });
  response.json({ title: said, error_description: said, headers }, status, {
    location: url,
    'www-authenticate': 'Basic realm="r"',
  });
}

describe('secrets', function () {
  this.timeout(180_000);
  const keep = useServers();

  it('reach no flow file, export, message, status, log, error or admin route', async () => {
    const device = await keep(HttpDevice.start(echo));
    const closed = `127.0.0.1:${await freePort()}`;
    const places = [
      ...[201, 302, 401, 500].map((status) => `${device.url}/${status}`),
      ...['http', 'ws', 'mqtt', 'coap', 'coaps'].map((scheme) => `${scheme}://${closed}`),
    ];
    const nodes = schemes(device.url).flatMap(([scheme, credentials], index) =>
      places.flatMap((place, at) => {
        const id = `t${index}-${at}`;
        const forms = [{ href: `${place}/${scheme.in === 'uri' ? '{key}' : 'x'}` }];
        const members = { actions: { a: { input: {}, synchronous: false, forms } }, events: { e: { forms } } };
        const description = td({ id, securityDefinitions: { only: scheme }, security: 'only', ...members });
        return [
          {
            id,
            type: 'wot-thing',
            td: JSON.stringify(description),
            url: at === 2 ? place : '',
            timeout: 3000,
            credentials,
          },
          { id: `${id} invoke`, type: 'wot-invoke', thing: id, affordance: 'a' },
          ...(at % 2 ? [{ id: `${id} subscribe`, type: 'wot-subscribe', thing: id, affordance: 'e' }] : []),
        ];
      }),
    );
    const others = [
      ...['url', 'directory'].map((kind) => ({
        id: `${kind} source`,
        type: 'wot-source',
        kind,
        url: `${device.url}/500`,
        credentials: { token: 'MARK3R-source' },
      })),
      { id: 'zigbee', type: 'wot-source', kind: 'zigbee2mqtt', url: `mqtt://${closed}/z`, credentials: login },
      { id: 'host', type: 'wot-host', slug: 'h', security: 'basic', credentials: login },
      { id: 'bridge', type: 'wot-homeassistant', thing: 't0-0', broker: `mqtt://${closed}`, credentials: login },
    ];
    const red = await keep(
      NodeRed.start({
        flow: [...nodes, ...others],
        settings: { logging: { console: { level: 'trace', audit: true } } },
      }),
    );
    const invokers = nodes.filter(({ type }) => type === 'wot-invoke');
    for (const { id } of invokers) red.inject(id, { payload: {} });
    await until(
      () => new Set(red.errors().map(({ error }) => error.source.id)).size >= nodes.filter(({ thing }) => thing).length,
      'every node to fail',
      90_000,
    );

    const heard = inspect(
      device.requests.map(({ url, headers, body }) => ({ url, headers, body })),
      { depth: null, maxArrayLength: null },
    );
    for (const kind of ['token', 'header', 'query', 'cookie', 'uri', 'body', 'access', 'named', 'source'])
      assert.ok(new RegExp(`MARK3R.{1,3}${kind}`).test(heard), `the device got the ${kind}`);

    const routes = ['flows', 'wot/things', 'credentials/wot-thing/t0-0', 'things/h'].map(async (route) =>
      (await fetch(`${red.url}/${route}`)).text(),
    );
    const answers = await Promise.all(routes);
    await red.stop();
    const files = fs.readdirSync(red.userDir, { withFileTypes: true }).filter((entry) => entry.isFile());
    const seen = [
      red.log,
      ...red.events.map((event) => inspect(event, { depth: null, maxStringLength: null })),
      ...answers,
      ...files.map(({ name }) => fs.readFileSync(path.join(red.userDir, name), 'latin1')),
    ];
    const encoded = [`user:${login.password}`, `client:${encodeURIComponent(secret('client'))}`].map((text) =>
      Buffer.from(text).toString('base64').slice(0, 20),
    );
    for (const marker of ['MARK3R', ...encoded]) {
      const leak = seen.find((text) => text.includes(marker));
      assert.equal(leak?.slice(Math.max(leak.indexOf(marker) - 400, 0), leak.indexOf(marker) + 80), undefined);
    }
  });
});
