// The Counter as a client of a Mosquitto of its own.
const { Mosquitto } = require('../mosquitto');
const { affordances } = require('./counter');

async function mqtt(counter, { host, port, root }) {
  const broker = await Mosquitto.start({ host, port });
  const presence = `${root}/presence`;
  let client;
  /** What the broker has been given. Saying it again on joining would make a repeat that is not the pack's. */
  const published = new Map();
  const publish = (name, value) => {
    if (!client?.connected) return;
    published.set(name, value);
    client.publish(`${root}/${name}`, String(value), { retain: name !== 'tick' });
  };
  const join = async () => {
    client = await broker.client({ will: { topic: presence, payload: 'offline', retain: true }, keepalive: 0 });
    client.on('error', () => {});
    client.on('message', (topic, body) => {
      const name = topic.split('/')[1];
      client.received.length = 0;
      if (name === 'count') counter.count(JSON.parse(body));
      else counter.write(name, JSON.parse(body));
    });
    await client.subscribeAsync(`${root}/+/set`, { qos: 1 });
    for (const [name, value] of Object.entries(counter.properties))
      if (published.get(name) !== value) publish(name, value);
    publish('presence', 'online');
  };
  for (const name of ['level', 'limit', 'tick']) counter.follow(name, (value) => publish(name, value));
  await join();

  const form = (topic, ...op) => ({
    href: `${broker.url}/${root}/${topic}`,
    op,
    'tw:availability': { topic: presence },
  });
  const command = (name, op) => ({ ...form(`${name}/set`, op), 'mqv:qos': '1' });
  return {
    members: affordances({
      property: (name) => [form(name, 'readproperty', 'observeproperty'), command(name, 'writeproperty')],
      count: [command('count', 'invokeaction')],
      tick: [form('tick', 'subscribeevent')],
    }),
    /** Faults that only a Thing behind a broker can have. */
    controls: {
      killBroker: () => broker.process.stop(),
      startBroker: () => {
        published.clear();
        return broker.restart().then(join);
      },
      leaveBroker: () => void client.stream.destroy(),
      joinBroker: join,
    },
    stop: () => broker.stop(),
  };
}

module.exports = { mqtt };
