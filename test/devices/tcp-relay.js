// Stands between a client and a server, to count connections and to misbehave as a network or an old broker does.
const { once } = require('node:events');
const net = require('node:net');

const UNACCEPTABLE_VERSION = Buffer.from([0x20, 2, 0, 1]);
const SUBACK = 0x90;
const MQTT_5_CONNECT = Buffer.from('\0\x04MQTT\x05', 'latin1');

class TcpRelay {
  /** Connections accepted so far, and those that are open. */
  accepted = 0;
  clients = new Set();
  /** `hang-up` closes each new connection. `silent` drops all bytes, both ways, as a cut cable does. */
  mode = 'relay';

  /**
   * With `mqtt5: 'refuse'` or `'hang-up'`, a broker behind it seems to speak only MQTT 3.1.1. Such a broker then seems
   * to refuse the filter at the index `refusedFilter` of each SUBSCRIBE, which Mosquitto's ACL file cannot do.
   */
  static async start(targetPort, options = {}) {
    const relay = new TcpRelay();
    relay.server = net.createServer({ noDelay: true }, (client) => relay.#serve(client, targetPort, options));
    await once(relay.server.listen(0, '127.0.0.1'), 'listening');
    relay.port = relay.server.address().port;
    return relay;
  }

  #serve(client, targetPort, { mqtt5, refusedFilter }) {
    this.accepted++;
    if (this.mode === 'hang-up') return client.destroy();
    const target = net.connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    this.clients.add(client);
    client.on('data', (bytes) => {
      if (mqtt5 && bytes.includes(MQTT_5_CONNECT)) client.end(mqtt5 === 'refuse' ? UNACCEPTABLE_VERSION : '');
      else if (this.mode !== 'silent') target.write(bytes);
    });
    target.on('data', (bytes) => {
      if (refusedFilter !== undefined && bytes[0] === SUBACK) bytes[4 + refusedFilter] = 0x80;
      if (this.mode !== 'silent') client.write(bytes);
    });
    client.on('error', () => {}).on('close', () => this.clients.delete(client) && target.end());
    target.on('error', () => {}).on('close', () => client.end());
  }

  dropConnections() {
    for (const client of this.clients) client.destroy();
  }

  async stop() {
    this.dropConnections();
    await new Promise((resolve) => this.server.close(resolve));
  }
}

module.exports = { TcpRelay };
