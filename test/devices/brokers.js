// The brokers that the MQTT suites run against.
const path = require('node:path');
const { findProgram, needProgram, startProcess } = require('../support/programs');
const { Mosquitto } = require('./mosquitto');

/** Aedes, the broker in node-red-contrib-aedes, with Mosquitto's methods and its `users`, `tls` and `websockets`. */
class Aedes extends Mosquitto {
  static title = 'Aedes';
  static protocolVersion = 4;

  launch({ users, tls }) {
    const { host, port, tlsPort, wsPort, wssPort } = this;
    const options = JSON.stringify({ host, port, tlsPort, wsPort, wssPort, users, tls });
    return startProcess(process.execPath, [path.join(__dirname, 'aedes-server.mjs'), options]);
  }
}

/** A suite for each broker. `define` gets its class, and `needs(this, feature)`, which skips a test on Aedes. */
function describeWithBrokers(title, define) {
  for (const Broker of [Mosquitto, Aedes]) {
    // Aedes is slow to start, so `npm test` uses it only where there is no Mosquitto.
    const tag = Broker === Aedes && findProgram('mosquitto') ? ' @slow' : '';
    describe(`${title}, with ${Broker.title}${tag}`, function () {
      before(function () {
        if (Broker === Mosquitto) needProgram(this, 'mosquitto');
      });
      define.call(this, Broker, (context, feature) => {
        if (Broker === Mosquitto) return;
        console.log(`      skipped: Aedes has no ${feature}`);
        context.skip();
      });
    });
  }
}

module.exports = { Aedes, describeWithBrokers };
