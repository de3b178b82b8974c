// Preloaded into zigbee2mqtt in place of its radio. The devices answer from memory, and the test steers them by IPC.
const { EventEmitter } = require('node:events');
const { createRequire } = require('node:module');
const { setTimeout: sleep } = require('node:timers/promises');
const { COORDINATOR, DEVICES, GROUPS } = require('./network');

const requirePeer = createRequire(require.resolve('../../node-22/node_modules/zigbee2mqtt/package.json'));
const { Zcl } = requirePeer('zigbee-herdsman');
const { Adapter } = requirePeer('zigbee-herdsman/dist/adapter');

const { GLOBAL, SPECIFIC } = Zcl.FrameType;
const devices = DEVICES.map((device) => ({ ...device, attributes: structuredClone(device.attributes ?? {}) }));
const named = (name) => devices.find((device) => device.name === name);

/** What a command does to the attributes of a device. */
const EFFECTS = {
  'genOnOff.on': () => ({ onOff: 1 }),
  'genOnOff.off': () => ({ onOff: 0 }),
  'genOnOff.toggle': (_, { onOff }) => ({ onOff: onOff ? 0 : 1 }),
  'genLevelCtrl.moveToLevelWithOnOff': ({ level }) => (level ? { onOff: 1, currentLevel: level } : { onOff: 0 }),
  'genLevelCtrl.step': ({ stepmode, stepsize }, { currentLevel }) => ({
    currentLevel: currentLevel + (stepmode ? -stepsize : stepsize),
  }),
  'lightingColorCtrl.moveToColorTemp': ({ colortemp }) => ({ colorTemperature: colortemp }),
};

const attributeOf = (cluster, id) => Object.values(cluster.attributes).find(({ ID }) => ID === id);

/** Carries out a frame, and gives the type, command and payload of the answer. */
function obey({ attributes }, { header, cluster, command, payload }) {
  if (header.isGlobal && command.name === 'read') {
    const records = payload.map(({ attrId }) => {
      const { name, type } = attributeOf(cluster, attrId) ?? {};
      if (attributes[name] === undefined) return { attrId, status: Zcl.Status.UNSUPPORTED_ATTRIBUTE };
      return { attrId, status: 0, dataType: type, attrData: attributes[name] };
    });
    return [GLOBAL, 'readRsp', records];
  }
  if (header.isGlobal && command.name === 'write') {
    for (const { attrId, attrData } of payload) attributes[attributeOf(cluster, attrId)?.name] = attrData;
    return [GLOBAL, 'writeRsp', [{ status: 0 }]];
  }
  if (command.name === 'getPinCode') {
    const user = { userid: payload.userid, userstatus: payload.userid === 3 ? 1 : 0, usertype: 0 };
    return [SPECIFIC, 'getPinCodeRsp', { ...user, pincodevalue: Buffer.alloc(0) }];
  }
  Object.assign(attributes, EFFECTS[`${cluster.name}.${command.name}`]?.(payload, attributes));
  return [GLOBAL, 'defaultRsp', { cmdId: command.ID, statusCode: 0 }];
}

class Radio extends EventEmitter {
  #sequence = 0;

  start = async () => 'resumed';
  stop = async () => {};
  supportsBackup = async () => false;
  permitJoin = async () => {};
  sendZclFrameToAll = async () => {};
  getCoordinatorIEEE = async () => COORDINATOR;
  getCoordinatorVersion = async () => ({ type: 'stand-in', meta: {} });
  getNetworkParameters = async () => ({
    panID: 0x1a62,
    extendedPanID: '0xdddddddddddddddd',
    channel: 11,
    nwkUpdateID: 0,
  });

  async sendZclFrameToEndpoint(address, _networkAddress, _endpoint, frame) {
    const device = devices.find((each) => each.address === address);
    if (frame.command.name === 'defaultRsp') return undefined;
    this.#log(device.name, frame);
    const isRead = frame.command.name === 'read';
    await sleep((isRead ? device.readDelay : device.commandDelay) ?? 2);
    if (device.isDead) throw new Error(`Delivery failed for '${device.networkAddress}'.`);
    return this.receive(device, frame.cluster, ...obey(device, frame), frame.header);
  }

  async sendZclFrameToGroup(id, frame) {
    const group = GROUPS.find((each) => each.id === id);
    this.#log(group.name, frame);
    for (const device of group.members.map(named)) {
      const answer = obey(device, frame);
      if (frame.command.name === 'read') setTimeout(() => this.receive(device, frame.cluster, ...answer), 2);
    }
  }

  receive(device, cluster, type, command, payload, { manufacturerCode, transactionSequenceNumber } = {}) {
    const sequence = transactionSequenceNumber ?? ++this.#sequence % 256;
    const toClient = Zcl.Direction.SERVER_TO_CLIENT;
    const frame = Zcl.Frame.create(type, toClient, true, manufacturerCode, sequence, command, cluster, payload, {});
    const data = frame.toBuffer();
    const received = {
      ...{ clusterID: frame.cluster.ID, header: Zcl.Header.fromBuffer(data), data },
      ...{ address: device.networkAddress, endpoint: device.endpoint ?? 1, destinationEndpoint: 1 },
      ...{ linkquality: 120, groupID: 0, wasBroadcast: false },
    };
    this.emit('zclPayload', received);
    return received;
  }

  #log(to, { cluster, command, payload }) {
    process.send({ frame: { to, command: `${cluster.name}.${command.name}`, payload } });
  }
}

const radio = new Radio();
Adapter.create = async () => radio;

const ORDERS = {
  change(device, { attributes, ...behaviour }) {
    Object.assign(Object.assign(device, behaviour).attributes, attributes);
  },
  report(device, clusterName, values) {
    const cluster = Zcl.Clusters[clusterName];
    const records = Object.entries(values).map(([name, attrData]) => {
      const { ID, type } = cluster.attributes[name];
      return { attrId: ID, dataType: type, attrData };
    });
    radio.receive(device, clusterName, GLOBAL, 'report', records);
  },
  notify: (device, cluster, command, payload) => void radio.receive(device, cluster, SPECIFIC, command, payload),
  attributes: (device) => device.attributes,
};

process.on('message', ({ id, order, name, args }) => process.send({ id, result: ORDERS[order](named(name), ...args) }));
process.on('disconnect', () => process.exit());
