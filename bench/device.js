// The device of the benchmarks, in a process of its own. Every property is 21, and the action echoes its input.
const dgram = require('node:dgram');
const http = require('node:http');
const { generate, parse } = require('coap-packet');
const { startProcess } = require('../test/support/programs');
const { until } = require('../test/support/wait');

function td(id, members) {
  const security = { securityDefinitions: { none: { scheme: 'nosec' } }, security: 'none' };
  return {
    '@context': 'https://www.w3.org/2022/wot/td/v1.1',
    id: `urn:bench:${id}`,
    title: `Thing ${id}`,
    ...security,
    ...members,
  };
}

const reading = { type: 'number', minimum: 0, maximum: 100 };

function numbered(count, prefix, make) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [prefix + index, make(prefix + index)]));
}

/** A Thing with `count` properties, `p0` and up, and the action `echo`. */
function deviceTd(id, base, count) {
  const properties = numbered(count, 'p', (name) => ({ ...reading, forms: [{ href: `${base}/${name}` }] }));
  return td(id, {
    properties,
    actions: { echo: { input: reading, output: reading, forms: [{ href: `${base}/echo` }] } },
  });
}

/** `/<count>/things` lists so many TDs, a page at a time; `/<count>/unpaged/things` gives them all at once. */
function directory(request, response) {
  const url = new URL(request.url, `http://${request.headers.host}`);
  const total = Number(url.pathname.split('/')[1]);
  const paged = !url.pathname.includes('unpaged');
  const offset = paged ? Number(url.searchParams.get('offset')) : 0;
  const end = paged ? Math.min(offset + Number(url.searchParams.get('limit') ?? 100), total) : total;
  const things = Array.from({ length: end - offset }, (_, index) =>
    deviceTd(`${total}-${paged}-${offset + index}`, url.origin, 5),
  );
  url.searchParams.set('offset', end);
  response.writeHead(200, {
    'content-type': 'application/ld+json',
    ...(end < total && { link: `<${url}>; rel="next"` }),
  });
  response.end(JSON.stringify(things));
}

function serve() {
  const json = { 'content-type': 'application/json', 'content-length': 2 };
  const server = http.createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    request.resume().on('end', () => {
      if (/\/things(\?|$)/.test(request.url)) directory(request, response);
      else if (request.url === '/td')
        response.end(JSON.stringify(deviceTd(request.headers.host, `http://${request.headers.host}`, 5)));
      else if (!/^\/(p\d+|echo)$/.test(request.url)) response.writeHead(404).end();
      else if (request.method === 'PUT') response.writeHead(204).end();
      else response.writeHead(200, json).end('21');
    });
  });
  const socket = dgram.createSocket('udp4').on('message', (bytes, { port, address }) => {
    const { messageId, token, confirmable } = parse(bytes);
    const options = [{ name: 'Content-Format', value: Buffer.of(50) }];
    socket.send(
      generate({ code: '2.05', ack: confirmable, messageId, token, options, payload: Buffer.from('21') }),
      port,
      address,
    );
  });
  server.listen(0, '127.0.0.1', () =>
    socket.bind(0, '127.0.0.1', () => console.log(server.address().port, socket.address().port)),
  );
}

async function startDevice() {
  const child = startProcess(process.execPath, [__filename]);
  const [, httpPort, coapPort] = (await until(() => /(\d+) (\d+)\n/.exec(child.log), 'the device')).map(Number);
  return Object.assign(child, { httpPort, coapPort, origin: `http://127.0.0.1:${httpPort}` });
}

if (require.main === module) serve();

module.exports = { deviceTd, numbered, reading, startDevice, td };
