// The nodes of the OPC UA benchmark.
const { createRequire } = require('node:module');

const load = createRequire(require.resolve('../../companions/opcua/package.json'));

/** The settings of the companion's subscription. */
const SUBSCRIPTION = {
  requestedPublishingInterval: 100,
  requestedMaxKeepAliveCount: 100,
  requestedLifetimeCount: 600,
  maxNotificationsPerPublish: 0,
  publishingEnabled: true,
};
const ITEM = { samplingInterval: 0, queueSize: 20, discardOldest: true };

/** Counts and adds up all that comes in. `ended` gives the µs of CPU for each of the `count` messages since `begin`. */
function tally(node) {
  let round;
  node.total = { count: 0, sum: 0 };
  node.begin = (count) => {
    const [cpu, last] = [process.cpuUsage(), node.total.count + count];
    node.ended = new Promise((resolve) => (round = { count, last, cpu, resolve }));
  };
  node.on('input', ({ payload }) => {
    node.total.sum += payload;
    if (++node.total.count !== round?.last) return;
    const { user, system } = process.cpuUsage(round.cpu);
    round.resolve((user + system) / round.count);
  });
}

/** The library's subscription, with all variables in one group. */
async function monitorGroup(ua, session, items, changed) {
  const subscription = await session.createSubscription2(SUBSCRIPTION);
  const group = ua.ClientMonitoredItemGroup.create(subscription, items, ITEM, ua.TimestampsToReturn.Neither);
  group.on('changed', (_item, dataValue, index) => changed(index, dataValue));
}

/** The services themselves, as the companion uses them. */
async function monitorByServices(ua, session, items, changed) {
  const { subscriptionId } = await session.createSubscription(SUBSCRIPTION);
  const itemsToCreate = items.map((itemToMonitor, clientHandle) => ({
    itemToMonitor,
    monitoringMode: ua.MonitoringMode.Reporting,
    requestedParameters: { ...ITEM, clientHandle },
  }));
  await session.createMonitoredItems({
    subscriptionId,
    timestampsToReturn: ua.TimestampsToReturn.Neither,
    itemsToCreate,
  });
  const publish = (subscriptionAcknowledgements) =>
    session.publish(new ua.PublishRequest({ subscriptionAcknowledgements }), (error, response) => {
      if (error) return;
      const { sequenceNumber, notificationData } = response.notificationMessage;
      for (const { monitoredItems } of notificationData)
        for (const { clientHandle, value } of monitoredItems) changed(clientHandle, value);
      publish(notificationData.length > 0 ? [{ subscriptionId, sequenceNumber }] : []);
    });
  publish([]);
  publish([]);
}

/** Of all nodes, which share one session and one subscription. */
const variables = [];

async function subscribe({ url, folder, api }) {
  const ua = load('node-opcua-client');
  const { OPCUACertificateManager } = load('node-opcua-certificate-manager');
  const clientCertificateManager = new OPCUACertificateManager({ rootFolder: folder });
  const client = ua.OPCUAClient.create({ endpointMustExist: false, keepSessionAlive: true, clientCertificateManager });
  await client.connect(url);
  const items = variables.map(({ nodeId }) => ({ nodeId, attributeId: ua.AttributeIds.Value }));
  const monitor = api === 'group' ? monitorGroup : monitorByServices;
  await monitor(ua, await client.createSession(), items, (index, { value }) => {
    const { node, topic } = variables[index];
    node.send({ topic, payload: value.value });
  });
}

/** `nodeIds` are by topic. */
function opcua(node, fields) {
  if (variables.length === 0) subscribe(fields).catch((error) => node.error(error));
  for (const [topic, nodeId] of Object.entries(fields.nodeIds)) variables.push({ node, topic, nodeId });
}

module.exports = { opcua, tally };
