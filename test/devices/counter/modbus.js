// The Counter in holding registers, two for each value.
const { ModbusDevice } = require('../modbus-device');
const { affordances } = require('./counter');

const NAMES = ['level', 'limit', 'count', 'tick'];
const READ = 3;
const ILLEGAL_ADDRESS = 2;

async function modbus(counter, { host, port, revision, pollingTime = 500 }) {
  const device = await ModbusDevice.start({ host, port });
  const addressOf = (name) => revision * 100 + NAMES.indexOf(name) * 2;
  device.handle = ({ code, address }, reply) => {
    const name = NAMES.find((each) => addressOf(each) === address);
    device.requests.length = 0;
    if (!name) return reply(Buffer.of(code | 0x80, ILLEGAL_ADDRESS));
    for (const each of NAMES) device.registers.writeUInt32BE(counter.properties[each] ?? 0, addressOf(each) * 2);
    reply();
    if (code === READ) return;
    const value = device.registers.readUInt32BE(address * 2);
    if (name === 'count') counter.count(value);
    else counter.write(name, value);
  };
  const form = (name, ...op) => [
    { href: `${device.url}/1/${addressOf(name)}?quantity=2`, op, 'modv:pollingTime': pollingTime || undefined },
  ];
  return {
    members: affordances({
      property: (name) => form(name, 'readproperty', 'writeproperty', 'observeproperty'),
      count: form('count', 'invokeaction'),
      tick: form('tick', 'subscribeevent'),
    }),
    stop: () => device.stop(),
  };
}

module.exports = { modbus };
