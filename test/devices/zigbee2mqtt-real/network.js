// A made-up Zigbee network of real models, as the radio stand-in and zigbee2mqtt's database know it.
const COORDINATOR = '0x00124b00000000aa';

const COLOR = { currentX: 20000, currentY: 21000, enhancedCurrentHue: 0, currentSaturation: 0 };

const lamp = (name, more) => ({
  name,
  type: 'Router',
  modelId: 'LCT015',
  clusters: [0, 3, 4, 5, 6, 8, 768],
  attributes: { onOff: 1, currentLevel: 200, colorTemperature: 300, colorMode: 2, ...COLOR },
  ...more,
});
const evening = { name: 'Evening', state: { state: 'ON', brightness: 30 } };

const DEVICES = [
  lamp('Lamp', { scenes: { '4_0': { name: 'Reading', state: { state: 'ON', brightness: 250 } } } }),
  lamp('Left', { scenes: { '2_7': evening } }),
  lamp('Right', { scenes: { '2_7': evening } }),
  lamp('Cellar'),
  lamp('Quiet', { options: { optimistic: false } }),
  {
    name: 'Valve',
    modelId: 'TRVZB',
    clusters: [0, 1, 513],
    attributes: {
      ...{ occupiedHeatingSetpoint: 2100, localTemp: 1950, localTemperatureCalibration: 0 },
      ...{ systemMode: 4, runningState: 1, childLock: 0, frostProtectionTemperature: 700 },
    },
  },
  {
    name: 'Lock',
    modelId: 'YRD226 TSDB',
    clusters: [0, 1, 257],
    attributes: { lockState: 1, autoRelockTime: 30, soundVolume: 1 },
  },
  { name: 'Door', modelId: 'lumi.sensor_magnet.aq2', clusters: [0, 6] },
  { name: 'Climate', modelId: 'lumi.weather', clusters: [0, 1026, 1029] },
  { name: 'Blind', type: 'Router', modelId: 'Tilt & Lift 25 WF Roller', clusters: [0, 258] },
].map((device, index) => ({
  type: 'EndDevice',
  address: `0x00158d00000000${(index + 1).toString(16).padStart(2, '0')}`,
  networkAddress: 1001 + index,
  ...device,
}));

const GROUPS = [{ id: 7, name: 'Living room', members: ['Left', 'Right'] }];

function deviceRecord({ type, address, networkAddress, modelId, clusters = [], endpoint = 1, scenes }) {
  const record = { profId: 260, epId: endpoint, devId: 0, inClusterList: clusters, outClusterList: [], clusters: {} };
  return {
    ...{ type, ieeeAddr: address, nwkAddr: networkAddress, manufId: 0, modelId },
    powerSource: type === 'EndDevice' ? 'Battery' : 'Mains (single phase)',
    endpoints: { [endpoint]: { ...record, meta: { scenes } } },
    interviewState: 'SUCCESSFUL',
    meta: { configured: '0.0.0' },
  };
}

/** The text of `database.db`. */
function database() {
  const memberOf = (name) => ({ deviceIeeeAddr: DEVICES.find((each) => each.name === name).address, endpointID: 1 });
  const records = [
    ...[{ type: 'Coordinator', address: COORDINATOR, networkAddress: 0 }, ...DEVICES].map(deviceRecord),
    ...GROUPS.map(({ id, members }) => ({ type: 'Group', groupID: id, members: members.map(memberOf), meta: {} })),
  ];
  return records.map((record, index) => JSON.stringify({ id: index + 1, ...record })).join('\n');
}

module.exports = { COORDINATOR, database, DEVICES, GROUPS };
