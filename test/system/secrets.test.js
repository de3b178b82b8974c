// Plants a marker in every kind of credential, has devices echo it back in every way they can, and looks everywhere.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { inspect } = require('node:util');
const { WebSocketServer } = require('../../node_modules/ws');
const { Aedes } = require('../devices/brokers');
const { CoapDevice } = require('../devices/coap-device');
const { HttpDevice } = require('../devices/http-device');
const { ModbusDevice } = require('../devices/modbus-device');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { td } = require('../support/things');
const { visit } = require('../support/trace');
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

/** Each is JSON text that holds `text`, spelt as some firmware would. */
const SPELLINGS = [
  (text) => JSON.stringify(text),
  (text) => JSON.stringify(JSON.stringify({ said: text })),
  (text) => JSON.stringify(text).replaceAll('/', '\\/').replaceAll('+', '\\u002B'),
  (text) => JSON.stringify(encodeURIComponent(encodeURIComponent(text))),
  (text) => JSON.stringify(text.replaceAll('"', '&quot;').replaceAll('/', '&#x2F;')),
  (text) => JSON.stringify(Buffer.from(`x${text}y`).toString('base64')),
  (text) => JSON.stringify(Buffer.from(text).toString('hex')),
  // The marker is the last that a line would show, and the rest of the secret is cut off.
  (text) => JSON.stringify(' '.repeat(392) + text),
];

/** The marker as text, as hex, and in base64 at each of the three alignments. */
const MARKERS = [
  'MARK3R',
  Buffer.from('MARK3R').toString('hex'),
  ...[0, 1, 2].map((skipped) =>
    Buffer.from('MARK3R'.slice(skipped))
      .toString('base64')
      .slice(0, skipped ? 5 : 8),
  ),
];

function assertNoMarker(seen, markers = MARKERS) {
  for (const marker of markers) {
    const leak = seen.find((text) => text.includes(marker));
    assert.equal(leak?.slice(Math.max(leak.indexOf(marker) - 400, 0), leak.indexOf(marker) + 80), undefined);
  }
}

/** The traffic and the report of each Thing, as text. */
async function pagesOf(red, flow) {
  const pages = [];
  for (const { id } of flow.filter(({ type }) => type === 'wot-thing')) {
    const { traffic, report } = await visit(red, id);
    assert.ok(traffic.lines.length > 0 && report.includes(traffic.lines.at(-1).text), `${id} has a trace`);
    pages.push(JSON.stringify(traffic), report);
  }
  return pages;
}

describe('secrets', function () {
  this.timeout(180_000);
  const keep = useServers();

  it('reach no flow file, export, message, status, log, error, admin route, trace or report @slow', async () => {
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
    const answers = [...(await Promise.all(routes)), ...(await pagesOf(red, nodes))];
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
    assert.match(red.log, /\[debug\] \[wot-thing:t\d+-3\] .* error #\d+ invokeaction "a" .*status 500.* \| \{"title"/);
    assertNoMarker(seen, [...MARKERS, ...encoded]);
  });
});

// A flow gets these values as the device sent them, so only the log, the traffic and the report are searched.
describe('secrets that a device echoes in a value', function () {
  this.timeout(180_000);
  const keep = useServers();
  const { password } = login;
  let red;

  before(async () => (red = await NodeRed.start({ env: { HUB_TOKEN: 'MARK3R-env' } })));
  after(() => red?.stop());

  const thing = (id, members, more = {}) => ({
    id,
    type: 'wot-thing',
    td: JSON.stringify(td({ id, title: id, ...members })),
    trace: true,
    credentials: login,
    ...more,
  });
  const on = (id, verb, affordance) => ({ id: `${id} ${verb}`, type: `wot-${verb}`, thing: id, affordance });

  /** Waits for so many lines of the log that match, each of which must have something masked in its payload. */
  async function assertMasked(flow, pattern, count) {
    const lines = () => red.log.split('\n').filter((line) => pattern.test(line));
    await until(() => lines().length >= count, `${count} lines of ${pattern}`);
    const traced = lines();
    const pages = await pagesOf(red, flow);
    await red.deploy([]);
    assertNoMarker([red.log, ...pages]);
    assert.deepEqual(
      traced.filter((line) => !/\| .*\*\*\*/.test(line)),
      [],
    );
  }

  it('are masked for every HTTP scheme, in every spelling', async () => {
    const device = await keep(
      HttpDevice.start((request, response) => {
        const { url, headers, body } = request;
        if (url.endsWith('/token')) return echo({ url: '/token' }, response);
        const [, index, spelling] = /\/(\d+)\/(\d+)/.exec(url).map(Number);
        const { scheme, credentials } = cases[index];
        if (/auto|digest/.test(scheme.scheme) && !headers.authorization) {
          const challenge = scheme.scheme === 'auto' ? 'Basic realm="r"' : 'Digest realm="r", nonce="n", qop="auth"';
          return response.writeHead(401, { 'www-authenticate': challenge }).end();
        }
        const { apiKey, password, token = headers.authorization?.replace('Bearer ', '') } = credentials;
        const all = JSON.stringify([url, body, headers.authorization, headers.key, headers.cookie]);
        const text = SPELLINGS[spelling]?.(apiKey ?? password ?? token) ?? all;
        response.writeHead(200, { 'content-type': 'application/json' }).end(text);
      }),
    );
    const cases = schemes(device.url)
      .map(([scheme, credentials]) => ({ scheme, credentials }))
      .filter(({ scheme }) => scheme.scheme !== 'psk' && !scheme.proxy);
    const flow = cases.flatMap(({ scheme, credentials }, index) => {
      const href = `${device.url}/${index}/{n}${scheme.in === 'uri' ? '/{key}' : ''}`;
      const actions = { a: { input: {}, output: {}, uriVariables: { n: { type: 'integer' } }, forms: [{ href }] } };
      const members = { securityDefinitions: { only: scheme }, security: 'only', actions };
      return [thing(`http${index}`, members, { credentials }), on(`http${index}`, 'invoke', 'a')];
    });
    await red.deploy(flow);
    for (const index of cases.keys()) {
      for (let n = 0; n <= SPELLINGS.length; n++)
        red.inject(`http${index} invoke`, { payload: {}, uriVariables: { n } });
    }
    await assertMasked(flow, /http\d+: reply .*"a" /, cases.length * (SPELLINGS.length + 1));
  });

  it('are masked in the notifications of SSE, WebSocket, MQTT, CoAP and webhooks', async () => {
    const texts = SPELLINGS.map((spell) => spell(password));
    let callback;
    const device = await keep(
      HttpDevice.start(({ url, body }, response) => {
        if (url === '/sse') {
          response.writeHead(200, { 'content-type': 'text/event-stream' });
          return response.write(texts.map((text) => `id: ${password}\ndata: ${text}\n\n`).join(''));
        }
        if (url === '/hook') callback = JSON.parse(body).callbackURL;
        response.writeHead(url === '/hook' ? 201 : 204, { location: '/hook/1' }).end();
      }),
    );
    new WebSocketServer({ server: device.server }).on('connection', (socket) =>
      texts.forEach((text) => socket.send(text)),
    );
    const broker = await keep(Aedes.start({ users: { user: password } }));
    const coap = await keep(CoapDevice.start({ resources: { '/e': '0' } }));
    const forms = {
      sse: { href: `${device.url}/sse`, subprotocol: 'sse' },
      ws: { href: device.url.replace('http', 'ws') },
      mqtt: { href: `${broker.url}/e` },
      coap: { href: `${coap.url}/e`, subprotocol: 'cov:observe' },
      webhook: { href: `${device.url}/hook`, subprotocol: 'webhook' },
    };
    const flow = Object.entries(forms).flatMap(([id, form]) => [
      thing(id, { events: { e: { data: {}, forms: [form] } } }),
      on(id, 'subscribe', 'e'),
    ]);
    await red.deploy(flow);
    for (const id of Object.keys(forms)) await red.untilStatus(`${id} subscribe`, 'connected');
    const client = await broker.client();
    const deliver = (body) =>
      fetch(callback, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
    const token = callback.split('/').at(-1);
    for (const echoed of [callback, encodeURIComponent(callback), token]) await deliver(JSON.stringify(echoed));
    for (const text of texts) {
      await Promise.all([client.publishAsync('e', text), deliver(text)]);
      coap.set('/e', text);
    }
    const count = Object.keys(forms).length * texts.length + 3;
    await assertMasked(flow, /: notification #\d+ subscribeevent "e"(?! \(stored)/, count);
    assertNoMarker([red.log], [token]);
  });

  it('are masked in binary payloads and in Modbus registers', async () => {
    const bytes = Buffer.concat([Buffer.of(0, 255, 1), Buffer.from(password)]);
    const coap = await keep(CoapDevice.start({ resources: { '/p': () => ({ payload: bytes }) } }));
    const modbus = await keep(ModbusDevice.start());
    modbus.put(1, Buffer.from(password).toString('hex'));
    const forms = {
      bytes: { href: `${coap.url}/p`, contentType: 'application/octet-stream' },
      text: { href: `${modbus.url}/1/1?quantity=9`, 'modv:entity': 'HoldingRegister', 'modv:type': 'xsd:string' },
      hex: { href: `${modbus.url}/1/1?quantity=9`, 'modv:entity': 'HoldingRegister', 'modv:type': 'xsd:hexBinary' },
    };
    const flow = Object.entries(forms).flatMap(([id, form]) => [
      thing(id, { properties: { p: { type: id === 'bytes' ? undefined : 'string', forms: [form] } } }),
      on(id, 'read', 'p'),
    ]);
    await red.deploy(flow);
    for (const id of Object.keys(forms)) red.inject(`${id} read`);
    await assertMasked(flow, /(bytes|text|hex): reply /, 3);
  });

  it('are masked where they come from a TD, a URL, a placeholder, the environment or a written value', async () => {
    const device = await keep(
      HttpDevice.start(({ url, headers, body }, response) =>
        response.json([url, ...url.split(/[/=&]/), headers['x-api-key'], body], body ? 400 : 200),
      ),
    );
    const forms = [{ href: '/p' }];
    const header = { 'htv:fieldName': 'X-Api-Key', 'htv:fieldValue': 'MARK3R-header' };
    const members = (form) => ({
      base: device.url,
      properties: {
        p: { forms: [form] },
        login: { type: 'string', format: 'password', default: 'MARK3R-default', writeOnly: true, forms },
      },
    });
    const model = (href) => ({ '@type': 'tm:ThingModel', ...members({ href }) });
    const things = [
      thing('query', members({ href: '/p?room=hall&apikey=MARK3R-query' })),
      thing('path', members({ href: '/api/MARK3R-path/p' })),
      thing('userinfo', members({ href: `${device.url.replace('//', '//me:MARK3R-userinfo@')}/p` })),
      thing('header', members({ href: '/p', 'htv:headers': [header] })),
      thing('url', members({ href: '/p' }), { url: `${device.url}/td?token=MARK3R-url` }),
      thing('locked', model('/{{A}}/p'), { credentials: { placeholderSecrets: '{"A":"MARK3R-locked"}' } }),
      thing('open', model('/{{API_KEY}}/p'), { placeholders: '{"API_KEY":"MARK3R-open"}' }),
      thing('env', model('/{{B}}/p'), { placeholders: '{"B":"${HUB_TOKEN}"}' }),
    ];
    const flow = things.flatMap((each) => [each, on(each.id, 'read', 'p'), on(each.id, 'write', 'login')]);
    await red.deploy(flow);
    for (const { id } of things) {
      assert.equal((await red.ask(`${id} read`)).error, undefined);
      assert.equal((await red.ask(`${id} write`, { payload: 'MARK3R-written' })).error.code, 'rejected');
    }
    const heard = JSON.stringify(device.requests.map(({ url, headers, body }) => [url, headers, body]));
    for (const kind of ['query', 'path', 'header', 'url', 'locked', 'open', 'env', 'written']) {
      assert.ok(heard.includes(`MARK3R-${kind}`), `the device got the ${kind}`);
    }
    await assertMasked(flow, /: error #\d+ writeproperty "login" .*status 400/, things.length);
  });
});
