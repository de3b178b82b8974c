// Everything that the flow in test/fixtures/format-1 talks to. Like the fixture, what it accepts must not change.
const fs = require('node:fs');
const path = require('node:path');
const { selfSignedCertificate } = require('../support/certificates');
const { freePort } = require('../support/ports');
const { temporaryFolder } = require('../support/programs');
const { freeUdpPort } = require('./coap-device');
const { HttpDevice } = require('./http-device');
const { startLibcoap } = require('./libcoap');
const { Mosquitto } = require('./mosquitto');

const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;
const header = (name, value) => (request) => request.headers[name] === value;
const authorization = (value) => header('authorization', value);

/** By the start of the path. The first that matches decides, and other paths are open. */
const GUARDS = Object.entries({
  '/lamp/bearer': authorization('Bearer lamp-token'),
  '/lamp/apikey': header('x-key', 'lamp-key'),
  '/lamp/secrets': header('x-service-key', 'lamp-service-key'),
  '/lamp/': authorization(basic('lamp-user:lamp-password')),
  '/token': authorization(basic('gate-client:gate-client-secret')),
  '/gate/': authorization('Bearer granted-token'),
  '/heater/': ({ url }) => url.endsWith('?key=heater-key'),
  '/listing': authorization('Bearer source-token'),
  '/sensor/': authorization('Bearer source-token'),
  '/directory/things/urn%3Aexample%3Ameter': authorization(basic('directory-user:directory-password')),
  '/directory/': authorization('Bearer directory-token'),
});

const listed = (key, title, type) => ({
  '@context': 'https://www.w3.org/2022/wot/td/v1.1',
  '@type': type,
  id: `urn:example:${key}`,
  title,
  securityDefinitions: { token: { scheme: 'bearer' } },
  security: 'token',
  properties: { temperature: { type: 'number', readOnly: true, forms: [{ href: `/${key}/temperature` }] } },
});

/** Serves, over HTTPS, a lamp, a gate, a heater, a sensor and its listing, OAuth2 tokens, and a directory's registration. */
async function startHub(tls) {
  const sensor = listed('sensor', 'Hall sensor', 'TemperatureSensor');
  const values = new Map([
    ...['bearer', 'apikey', 'secrets'].map((scheme) => [`/lamp/${scheme}`, `let in by ${scheme}`]),
    ['/lamp/on', true],
    ['/lamp/level', 40],
    ['/lamp/energy/week', 12.5],
    ['/lamp/broken', 'no number'],
    ['/gate/position', 'ajar'],
    ['/heater/hall/target', 21],
    ['/sensor/temperature', 19.5],
    ['/sensor.json', sensor],
    ['/listing', [sensor, listed('attic', 'Attic sensor', 'TemperatureSensor'), listed('fan', 'Hall fan', 'Fan')]],
  ]);
  const streams = new Set();
  const fading = { status: 'running', href: '/lamp/fade/1' };
  const special = {
    'POST /token': (_, response) => response.json({ access_token: 'granted-token', token_type: 'Bearer' }),
    'POST /lamp/double': ({ body }, response) => response.json(2 * JSON.parse(body)),
    'POST /lamp/fade': (_, response) => {
      values.set(fading.href, fading);
      response.json(fading, 201, { location: fading.href });
    },
    'GET /lamp/overheated': (_, response) => {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      streams.add(response.on('close', () => streams.delete(response)));
    },
  };

  function handle(request, response) {
    const { method, url, body } = request;
    const [pathname] = url.split('?');
    const [, admits] = GUARDS.find(([start]) => url.startsWith(start)) ?? [];
    if (admits && !admits(request)) return response.json({}, 401);
    if (special[`${method} ${pathname}`]) return special[`${method} ${pathname}`](request, response);
    if (method === 'PUT') values.set(pathname, JSON.parse(body));
    else if (!values.has(pathname)) return response.json({}, 404);
    else if (method === 'DELETE') values.delete(pathname);
    else return response.json(values.get(pathname));
    response.writeHead(204).end();
  }

  const overheat = (data) => streams.forEach((stream) => stream.write(`data: ${JSON.stringify(data)}\n\n`));
  return Object.assign(await HttpDevice.start(handle, { tls }), { values, streams, overheat });
}

/**
 * Needs Mosquitto and openssl; `coapServer` is libcoap's program. `keep` is given each server, to stop it later.
 * `options` are those for `NodeRed.start`.
 */
async function startSite(coapServer, keep) {
  const tls = selfSignedCertificate();
  const caFile = path.join(temporaryFolder(), 'ca.pem');
  fs.writeFileSync(caFile, tls.cert);
  const users = { peer: 'peer', bell: 'bell-password', meter: 'broker-password', home: 'home-password' };
  const hub = keep(await startHub(tls));
  const broker = keep(await Mosquitto.start({ users, tls, verbose: true }));
  const lock = keep(await startLibcoap(coapServer, { key: 'lock-key' }));
  const port = await freePort();
  const env = {
    CA_FILE: caFile,
    HUB: hub.url,
    DIRECTORY: `${hub.url}/directory`,
    BROKER: `mqtts://127.0.0.1:${broker.tlsPort}`,
    LOCK: lock.secureUrl,
    PUBLIC_URL: `http://localhost:${port}`,
    COAP_PORT: String(await freeUdpPort()),
    NIGHT_LEVEL: '5',
  };
  const contextStorage = { default: { module: 'memory' }, file: { module: 'localfilesystem' } };
  return { hub, broker, options: { port, env, settings: { credentialSecret: 'format-1', contextStorage } } };
}

module.exports = { basic, startSite };
