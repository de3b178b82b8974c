// libcoap's example server. A PUT makes any resource, which can then be read and observed.
const { needProgram, startProcess } = require('../support/programs');
const { until } = require('../support/wait');
const { freeUdpPort } = require('./coap-device');

/** Call from a `before` hook with its `this`. `tls` is `openssl` or `gnutls`. */
function needLibcoap(context, tls = 'openssl') {
  return needProgram(context, `coap-server-${tls}`, 'libcoap3-bin');
}

/** With a `key`, coaps is served on the next port up. */
async function startLibcoap(program, { host = '127.0.0.1', port, key } = {}) {
  const chosen = port ?? (await freeUdpPort());
  const args = ['-A', host, '-p', chosen, '-d', 100, '-v', 7, ...(key ? ['-k', key] : [])];
  const child = startProcess('stdbuf', ['-oL', program, ...args.map(String)]);
  await until(() => child.exitCode !== null || (key ? /created DTLS/ : /created UDP/).test(child.log), 'coap-server');
  if (child.exitCode !== null) throw new Error(`coap-server ended: ${child.log}`);
  const name = host.includes(':') ? `[${host}]` : host;
  return Object.assign(child, {
    port: chosen,
    url: `coap://${name}:${chosen}`,
    secureUrl: `coaps://${name}:${chosen + 1}`,
  });
}

module.exports = { needLibcoap, startLibcoap };
